/**
 * Keeps the terminal showing the line that is being edited. Typing at the end is echoed as it is, and edits within one
 * row use only backspaces and spaces, so automation and printing terminals see no escape codes.
 */
import { type Place, placeAfter } from '../tree/characters.ts';

const CSI = '\x1b[';

export interface Display {
  write(text: string): void;
  /** Infinity where the cursor cannot be moved between rows. */
  readonly columns: number;
}

function commonPrefixLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

export class LineView {
  readonly #display: Display;
  readonly #prompt: string;
  #text = '';
  #cursor = 0;
  /** The text fills its last row, and the cursor has been put on the next. */
  #hasWrapped = false;

  constructor(display: Display, prompt: string) {
    this.#display = display;
    this.#prompt = prompt;
    display.write(prompt);
  }

  show(text: string, cursor: number): void {
    if (text === this.#text && cursor === this.#cursor) return;
    if (this.#cursor === this.#text.length && cursor === text.length && text.startsWith(this.#text)) {
      this.#display.write(text.slice(this.#cursor));
      this.#hasWrapped = false;
    } else {
      this.#display.write(this.#editWithinRow(text, cursor) ?? this.#rewrite(text, cursor));
    }
    this.#text = text;
    this.#cursor = cursor;
  }

  /** Moves to a fresh row below the line, after a mark such as ^C. */
  leave(mark = ''): void {
    this.show(this.#text, this.#text.length);
    this.#display.write(this.#hasWrapped && mark === '' ? '' : `${mark}\n`);
  }

  #place(text: string, index: number): Place {
    return placeAfter(this.#prompt + text.slice(0, index), this.#display.columns);
  }

  #editWithinRow(text: string, cursor: number): string | undefined {
    const isMove = text === this.#text;
    const from = Math.min(commonPrefixLength(text, this.#text), cursor, this.#cursor);
    const to = isMove ? Math.max(cursor, this.#cursor) : text.length;
    const places = [
      this.#place(text, from),
      this.#place(this.#text, this.#cursor),
      this.#place(this.#text, isMove ? to : this.#text.length),
      this.#place(text, cursor),
      this.#place(text, to),
    ];
    const [start, oldCursor, oldEnd, newCursor, newEnd] = places.map(({ column }) => column);
    const isInRow = ({ row, column }: Place) => row === places[0].row && column < this.#display.columns;
    // A cut between the halves of a surrogate pair, or before a combining mark, is no place to start writing.
    const isWhole = (each: string) => !/^[\udc00-\udfff\p{M}\p{Cf}]/u.test(each.slice(from, from + 2));
    if (!places.every(isInRow) || !isWhole(text) || !isWhole(this.#text)) {
      return this.#display.columns === Infinity
        ? `\n${this.#prompt}${text}${'\b'.repeat(newEnd - newCursor)}`
        : undefined;
    }
    if (isMove && cursor < this.#cursor) return '\b'.repeat(oldCursor - newCursor);
    const blanks = Math.max(oldEnd - newEnd, 0);
    const back = '\b'.repeat(newEnd + blanks - newCursor);
    return `${'\b'.repeat(oldCursor - start)}${text.slice(from, to)}${' '.repeat(blanks)}${back}`;
  }

  /** Where the cursor is shown for an index: a full row has no column left for it. */
  #cursorPlace(text: string, index: number): Place {
    const { row, column } = this.#place(text, index);
    return column < this.#display.columns ? { row, column } : { row: row + 1, column: 0 };
  }

  #rewrite(text: string, cursor: number): string {
    const up = (rows: number) => (rows > 0 ? `${CSI}${rows}A` : '');
    const isWrapPending = this.#cursor === this.#text.length && !this.#hasWrapped;
    const was = isWrapPending ? this.#place(this.#text, this.#cursor) : this.#cursorPlace(this.#text, this.#cursor);
    const end = this.#cursorPlace(text, text.length);
    const target = this.#cursorPlace(text, cursor);
    this.#hasWrapped = end.row > this.#place(text, text.length).row;
    const written = `${up(was.row)}\r${CSI}J${this.#prompt}${text}${this.#hasWrapped ? '\n' : ''}`;
    if (cursor === text.length) return written;
    return `${written}${up(end.row - target.row)}\r${target.column > 0 ? `${CSI}${target.column}C` : ''}`;
  }
}
