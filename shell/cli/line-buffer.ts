/** The line that is being typed, and what the Emacs keys do to it. */
import { widthOf } from '../tree/characters.ts';
import { LINE_CUT } from './lines.ts';

const HISTORY_LINES = 100;

/** What one login's lines share. */
export class History {
  readonly lines: string[] = [];
  /** The text that was last cut, for Ctrl-Y. */
  cut = '';

  remember(line: string): void {
    if (line.trim() === '' || line === this.lines.at(-1)) return;
    if (this.lines.push(line) > HISTORY_LINES) this.lines.shift();
  }
}

export class LineBuffer {
  text = '';
  cursor = 0;
  readonly #history: History;
  /** How many lines back the recalled one is. */
  #age = 0;
  #unfinished = '';

  constructor(history: History) {
    this.#history = history;
  }

  get beforeCursor(): string {
    return this.text.slice(0, this.cursor);
  }

  insert(text: string): void {
    this.replace(this.cursor, this.cursor, text.slice(0, Math.max(LINE_CUT - this.text.length, 0)));
  }

  replace(from: number, to: number, text = ''): void {
    this.text = this.text.slice(0, from) + text + this.text.slice(to);
    this.cursor = from + text.length;
  }

  /** Does nothing for a key that is not an editing key. */
  edit(key: string): void {
    const { cursor, text } = this;
    const actions: Record<string, () => void> = {
      'home ctrl-a': () => this.#moveTo(0),
      'end ctrl-e': () => this.#moveTo(text.length),
      'left ctrl-b': () => this.#moveTo(this.#characterBefore(cursor)),
      'right ctrl-f': () => this.#moveTo(this.#characterAfter(cursor)),
      'meta-b': () => this.#moveTo(this.#wordStart()),
      'meta-f': () => this.#moveTo(this.#wordEnd()),
      backspace: () => this.replace(this.#characterBefore(cursor), cursor),
      'delete ctrl-d': () => this.replace(cursor, this.#characterAfter(cursor)),
      'ctrl-k': () => this.#cut(cursor, text.length),
      'ctrl-u ctrl-x': () => this.#cut(0, cursor),
      'ctrl-w meta-backspace': () => this.#cut(this.#wordStart(), cursor),
      'meta-d': () => this.#cut(cursor, this.#wordEnd()),
      'ctrl-y': () => this.insert(this.#history.cut),
      'ctrl-t': () => this.#transpose(),
      'up ctrl-p': () => this.#recall(this.#age + 1),
      'down ctrl-n': () => this.#recall(this.#age - 1),
    };
    Object.entries(actions).find(([keys]) => keys.split(' ').includes(key))?.[1]();
  }

  #moveTo(index: number): void {
    this.cursor = index;
  }

  /** A character is a code point with the marks that follow it. */
  #isInsideCharacter(index: number): boolean {
    const point = this.text.codePointAt(index);
    if (point === undefined || index === 0) return false;
    return (point >= 0xdc00 && point <= 0xdfff) || widthOf(String.fromCodePoint(point)) === 0;
  }

  #characterBefore(index: number): number {
    let start = Math.max(index - 1, 0);
    while (this.#isInsideCharacter(start)) start--;
    return start;
  }

  #characterAfter(index: number): number {
    let end = Math.min(index + 1, this.text.length);
    while (this.#isInsideCharacter(end)) end++;
    return end;
  }

  #wordStart(): number {
    return this.beforeCursor.trimEnd().lastIndexOf(' ') + 1;
  }

  #wordEnd(): number {
    return this.cursor + (/^ *[^ ]*/.exec(this.text.slice(this.cursor))?.[0].length ?? 0);
  }

  #cut(from: number, to: number): void {
    if (from < to) this.#history.cut = this.text.slice(from, to);
    this.replace(from, to);
  }

  #transpose(): void {
    const middle = this.cursor === this.text.length ? this.#characterBefore(this.cursor) : this.cursor;
    if (middle === 0) return;
    const [start, end] = [this.#characterBefore(middle), this.#characterAfter(middle)];
    this.replace(start, end, this.text.slice(middle, end) + this.text.slice(start, middle));
  }

  #recall(age: number): void {
    const { lines } = this.#history;
    if (age < 0 || age > lines.length) return;
    if (this.#age === 0) this.#unfinished = this.text;
    this.#age = age;
    this.replace(0, this.text.length, age === 0 ? this.#unfinished : lines[lines.length - age]);
  }
}
