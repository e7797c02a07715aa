/** The byte streams to and from one terminal, with back-pressure both ways. A serial one outlives its logins. */
import type { Readable, Writable } from 'node:stream';
import { type Key, Keyboard } from './keyboard.ts';

const TYPE_AHEAD = 256 * 1024;

export interface WireOptions {
  /** How many characters may wait unread before the sender is held up. */
  readonly typeAhead?: number;
  /** Turns text, whose lines end in LF, into what is sent. By default they end in CR LF. */
  readonly encode?: (text: string) => string;
}

export class Wire {
  readonly keyboard = new Keyboard();
  /** Absent until the terminal tells. */
  columns?: number;
  rows?: number;
  type?: string;
  /** No more will be typed, though output may still be read. */
  hasEnded = false;
  isLost = false;
  /** The login that is using the wire. */
  listener?: { interrupt(): void; lose(): void };
  readonly #input: Readable;
  readonly #output: Writable;
  readonly #options: Required<WireOptions>;
  #waits: (() => void)[] = [];

  constructor(input: Readable, output: Writable, options: WireOptions = {}) {
    this.#input = input;
    this.#output = output;
    this.#options = { typeAhead: TYPE_AHEAD, encode: (text) => text.replaceAll('\n', '\r\n'), ...options };
    input.on('data', (bytes: Buffer) => this.#receive(bytes));
    input.on('end', () => {
      this.hasEnded = true;
      this.#wake();
    });
    input.on('error', () => this.lose());
    output.on('drain', () => this.#wake());
    output.on('error', () => this.lose());
    output.on('close', () => this.lose());
  }

  get isCongested(): boolean {
    return this.#output.writableNeedDrain && !this.isLost;
  }

  /** 0 stands for "unknown" in telnet and in SSH. */
  resize(columns?: number, rows?: number): void {
    this.columns = columns ? Math.max(columns, 2) : undefined;
    this.rows = rows || undefined;
  }

  lose(): void {
    this.isLost = true;
    this.hasEnded = true;
    this.keyboard.clear();
    this.listener?.lose();
    this.#wake();
  }

  write(text: string): void {
    if (text !== '' && !this.isLost && this.#output.writable) {
      this.#output.write(this.#options.encode(text));
    }
  }

  nextKey(longestText?: number): Key | undefined {
    const key = this.keyboard.next(longestText);
    if (this.keyboard.length < this.#options.typeAhead) this.#input.resume();
    return key;
  }

  discardInput(): void {
    this.keyboard.clear();
    this.#input.resume();
  }

  /** Resolves when input arrives or ends, or output drains. */
  change(): Promise<void> {
    return new Promise((resolve) => this.#waits.push(resolve));
  }

  #receive(bytes: Buffer): void {
    if (this.isLost) return;
    if (this.keyboard.feed(bytes)) this.listener?.interrupt();
    if (this.keyboard.length >= this.#options.typeAhead) this.#input.pause();
    this.#wake();
  }

  #wake(): void {
    const waits = this.#waits;
    this.#waits = [];
    for (const resolve of waits) resolve();
  }
}
