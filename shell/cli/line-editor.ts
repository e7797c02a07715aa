/** Reads one line from a terminal: editing, help and completion. */

import { printable, printableLine } from '../tree/characters.ts';
import type { Conversation } from '../tree/conversation.ts';
import type { Key } from './keyboard.ts';
import { History, LineBuffer } from './line-buffer.ts';
import { type Display, LineView } from './line-view.ts';

const CHOICES_WIDTH = 80;

export interface Console extends Display {
  /** Nothing at the end of input. */
  readKey(): Promise<Key | undefined>;
  /** Whether the key just read has text hard behind it. */
  isPasting(): Promise<boolean>;
  /** Writes whole lines through the pager. */
  page(text: string): Promise<void>;
}

export interface LineOptions {
  readonly prompt: string;
  /** Nothing is echoed. */
  readonly secret?: boolean;
  /** Present for a command; absent for the answer to a question. */
  readonly command?: {
    readonly conversation: Pick<Conversation, 'help' | 'complete'>;
    readonly history: History;
    readonly isConfiguring: boolean;
  };
}

export type Typed =
  /** `ends` is for Ctrl-Z. */
  | { readonly kind: 'line'; readonly line: string; readonly ends?: boolean }
  | { readonly kind: 'cancelled' }
  | { readonly kind: 'end-of-input' };

function inColumns(choices: readonly string[], columns: number): string {
  const width = choices.reduce((widest, choice) => Math.max(widest, choice.length), 0) + 2;
  const perRow = Math.max(Math.floor(Math.min(columns, CHOICES_WIDTH) / width), 1);
  let text = '';
  for (let first = 0; first < choices.length; first += perRow) {
    const row = choices.slice(first, first + perRow).map((choice) => choice.padEnd(width));
    text += `${row.join('').trimEnd()}\n`;
  }
  return text;
}

export class LineEditor {
  readonly #console: Console;
  readonly #options: LineOptions;
  readonly #buffer: LineBuffer;
  /** Absent while a listing is on its way. */
  #view?: LineView;
  #isQuoting = false;

  constructor(console: Console, options: LineOptions) {
    this.#console = console;
    this.#options = options;
    this.#buffer = new LineBuffer(options.command?.history ?? new History());
  }

  async read(): Promise<Typed> {
    this.#draw();
    for (;;) {
      const key = await this.#console.readKey();
      // A line that was cut off might mean something else than the whole one.
      if (!key) return this.#leave('', { kind: 'end-of-input' });
      const typed = key.kind === 'text' ? this.#buffer.insert(key.text) : await this.#press(key.name);
      if (typed) return typed;
      this.#isQuoting = key.kind === 'named' && key.name === 'ctrl-v';
      this.#draw();
    }
  }

  /** Puts a message from elsewhere above the line. */
  interject(text: string): void {
    const wasShown = this.#view !== undefined;
    this.#leave('', undefined);
    this.#console.write(text);
    if (wasShown) this.#draw();
  }

  #draw(): void {
    this.#view ??= new LineView(this.#console, printableLine(this.#options.prompt));
    if (!this.#options.secret) this.#view.show(printable(this.#buffer.text), this.#buffer.cursor);
  }

  #leave<Result>(mark: string, result: Result): Result {
    this.#view?.leave(mark);
    this.#view = undefined;
    return result;
  }

  async #press(key: string): Promise<Typed | undefined> {
    const { command } = this.#options;
    const line = this.#buffer.text;
    if (key === 'enter') return this.#enter();
    if (key === 'ctrl-c') return this.#leave('^C', { kind: 'cancelled' });
    if (key === 'ctrl-z' && command?.isConfiguring) return this.#leave('^Z', { kind: 'line', line, ends: true });
    if (key === 'ctrl-d' && line === '') {
      return command ? this.#leave('exit', { kind: 'line', line: 'exit' }) : this.#leave('', { kind: 'end-of-input' });
    }
    if (key === '?') await this.#help();
    else if (key === 'tab') await this.#complete();
    else if (key === 'ctrl-l' || key === 'ctrl-r') this.#leave('', undefined);
    else this.#buffer.edit(key);
    return undefined;
  }

  /**
   * A program asks for help by sending a line that ends in `?`. While configuring, a `?` stuck to a word is more
   * likely a fault in a paste, and the line must be rejected instead of passed over.
   */
  async #enter(): Promise<Typed> {
    const { command } = this.#options;
    const line = this.#buffer.text;
    this.#leave('', undefined);
    const asks = command?.isConfiguring ? /(^| )\?$/.test(line) : line.endsWith('?');
    const help = asks ? await command?.conversation.help(line.slice(0, -1)) : undefined;
    if (help === undefined) return { kind: 'line', line };
    await this.#console.page(help);
    return { kind: 'cancelled' };
  }

  async #help(): Promise<void> {
    const { command } = this.#options;
    const isKey = command && !this.#isQuoting && !(await this.#console.isPasting());
    const help = isKey ? await command.conversation.help(this.#buffer.beforeCursor) : undefined;
    if (help === undefined) return this.#buffer.insert('?');
    this.#leave('?', undefined);
    await this.#console.page(help);
  }

  async #complete(): Promise<void> {
    const { command, secret } = this.#options;
    const before = this.#buffer.beforeCursor;
    if (!command || before.trim() === '' || (await this.#console.isPasting())) {
      return this.#buffer.insert(secret ? '\t' : ' ');
    }
    const { line, choices } = await command.conversation.complete(before);
    if (line !== before) return this.#buffer.replace(0, before.length, printableLine(line));
    if (choices.length === 0) return;
    this.#leave('', undefined);
    await this.#console.page(inColumns(choices, this.#console.columns));
  }
}
