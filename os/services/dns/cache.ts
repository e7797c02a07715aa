/** Answers that may be given again, within a fixed amount of memory. */
import type { Answer } from './message.ts';

export interface Cached {
  readonly answer: Answer;
  readonly storedAt: number;
  isUsed: boolean;
}

export const CACHE_BYTES = 4_000_000;
/** What V8 spends on an entry besides its key, its message and its list of TTLs. */
const ENTRY_BYTES = 400;

function sizeOf(key: string, { bytes, ttlsAt }: Answer): number {
  return ENTRY_BYTES + key.length + bytes.length + 8 * ttlsAt.length;
}

function isFresh({ answer, storedAt }: Cached, now: number): boolean {
  return now < storedAt + answer.ttl * 1000;
}

/** Times are in milliseconds, by a clock that never jumps. */
export class Cache {
  readonly #entries = new Map<string, Cached>();
  #bytes = 0;

  get(key: string, now: number): Cached | undefined {
    const cached = this.#entries.get(key);
    if (!cached || !isFresh(cached, now)) return undefined;
    cached.isUsed = true;
    return cached;
  }

  put(key: string, answer: Answer, now: number): void {
    if (answer.ttl === 0) return;
    this.#remove(key);
    this.#bytes += sizeOf(key, answer);
    this.#makeRoom(now);
    this.#entries.set(key, { answer, storedAt: now, isUsed: false });
  }

  /** Drops those that have run out, and counts the rest. */
  count(now: number): number {
    for (const [key, cached] of this.#entries) if (!isFresh(cached, now)) this.#remove(key);
    return this.#entries.size;
  }

  clear(): void {
    this.#entries.clear();
    this.#bytes = 0;
  }

  /** The oldest go first, but one that has been used gets another round: a scan of new names spares the popular. */
  #makeRoom(now: number): void {
    for (const [key, cached] of this.#entries) {
      if (this.#bytes <= CACHE_BYTES) return;
      if (cached.isUsed && isFresh(cached, now)) {
        cached.isUsed = false;
        this.#entries.delete(key);
        this.#entries.set(key, cached);
      } else this.#remove(key);
    }
  }

  #remove(key: string): void {
    const cached = this.#entries.get(key);
    if (cached) this.#bytes -= sizeOf(key, cached.answer);
    this.#entries.delete(key);
  }
}
