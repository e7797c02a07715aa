/** Holds one command's output at each screenful. */
import { placeAfter, printable } from '../tree/characters.ts';
import type { Key } from './keyboard.ts';

const MORE = ' --More-- ';
const ERASE_MORE = `\r${' '.repeat(MORE.length)}\r`;
/** Output that comes this slowly, as from `ping` or `show log follow`, is read as it comes. */
const READING_TIME_MS = 750;
const PIECE = 4096;

export interface Page {
  /** 0 for no paging. */
  readonly rows: number;
  readonly columns: number;
  /** Whether a key pressed now would be meant for the pager. */
  readonly isAttended: boolean;
  write(text: string): void;
  /** Resolves when the terminal can take more. */
  drain(): Promise<void>;
  readKey(longestText: number): Promise<Key | undefined>;
}

export class Pager {
  readonly #page: Page;
  readonly #onQuit: () => void;
  #hasQuit = false;
  #rowsShown = 0;
  #lastOutput = performance.now();

  constructor(page: Page, onQuit: () => void) {
    this.#page = page;
    this.#onQuit = onQuit;
  }

  /** What has not been shown yet never will be. */
  drop(): void {
    this.#hasQuit = true;
  }

  async print(text: string): Promise<void> {
    if (performance.now() - this.#lastOutput > READING_TIME_MS) this.#rowsShown = 0;
    let piece = '';
    const flush = async () => {
      if (!this.#hasQuit) this.#page.write(piece);
      piece = '';
      await this.#page.drain();
    };
    for (const [line] of printable(text).matchAll(/[^\n]*\n|[^\n]+/g)) {
      const rows = this.#page.rows === 0 ? 0 : placeAfter(line.trimEnd(), this.#page.columns).row + 1;
      const isFull = rows > 0 && this.#rowsShown > 0 && this.#rowsShown + rows >= this.#page.rows;
      if (isFull || piece.length > PIECE) await flush();
      if (isFull && !this.#hasQuit) await this.#pause();
      if (this.#hasQuit) return;
      piece += line;
      this.#rowsShown += rows;
    }
    await flush();
    this.#lastOutput = performance.now();
  }

  /** A question has been answered, so what came before it has been read. */
  startPage(): void {
    this.#rowsShown = 0;
  }

  async #pause(): Promise<void> {
    if (!this.#page.isAttended) return this.startPage();
    this.#page.write(MORE);
    const key = await this.#page.readKey(1);
    this.#page.write(ERASE_MORE);
    const name = key?.kind === 'text' ? key.text : key?.name;
    if (name === ' ' || name === undefined) return this.startPage();
    if (name === 'enter' || name === 'down') return;
    this.drop();
    this.#onQuit();
  }
}
