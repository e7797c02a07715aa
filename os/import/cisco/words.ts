/** The words of one entry, taken from the left. */
import { quoted } from '../../config/plain-text.ts';
import { parseInteger } from '../../config/values/numbers.ts';

/** The rest of the entry is not understood. What was read before still limits what it might match. */
export class Unreadable extends Error {}

export class Words {
  readonly #words: readonly string[];
  #at = 0;
  #listEnd = Number.NaN;

  constructor(words: readonly string[]) {
    this.#words = words;
  }

  get atEnd(): boolean {
    return this.#at >= this.#words.length;
  }

  /** In lower case, as keywords are compared. */
  get next(): string {
    return this.ahead(0).toLowerCase();
  }

  ahead(count: number): string {
    return this.#words[this.#at + count] ?? '';
  }

  take(): string {
    if (this.atEnd) throw new Unreadable('It ends too soon.');
    return this.#words[this.#at++];
  }

  takeRest(): string[] {
    const rest = this.#words.slice(this.#at);
    [this.#at, this.#listEnd] = [this.#words.length, Number.NaN];
    return rest;
  }

  /** A list of no fixed length seems to end here. */
  endList(): void {
    this.#listEnd = this.#at;
  }

  get tookOneAfterList(): boolean {
    return this.#at === this.#listEnd + 1;
  }

  /** Takes the next word if it is one of these. */
  accept(...keywords: string[]): string | undefined {
    return keywords.includes(this.next) ? this.take().toLowerCase() : undefined;
  }

  number(last: number, what: string, named?: (name: string) => number | undefined): number {
    const value = named?.(this.next) ?? parseInteger(this.next);
    if (value === undefined || value > last) this.refuse(what);
    this.take();
    return value;
  }

  refuse(what: string): never {
    throw new Unreadable(`${quoted(this.take())} is not known as ${what}.`);
  }

  finish(): void {
    if (!this.atEnd) throw new Unreadable(`${quoted(this.take())} has no equivalent.`);
  }
}

export function readOr<Value>(read: () => Value, otherwise: (doubt: string) => Value): Value {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return otherwise(error.message);
    throw error;
  }
}
