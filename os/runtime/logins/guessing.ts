/**
 * Slows the guessing of passwords. One source's attempts are judged one at a time, and a failure holds up the next, so
 * neither parallel connections nor hanging up early buys more guesses. Accounts are never locked, since then anyone
 * could shut the owner out.
 */
import { type Clock, sleep } from '../../features/clock.ts';
import { Turns } from '../../features/turns.ts';

const FIRST_DELAY_MS = 1000;
const LONGEST_DELAY_MS = 16_000;
const FORGET_AFTER_MS = 10 * 60_000;
const MOST_WAITING = 32;
const MOST_SOURCES = 10_000;

interface Source {
  readonly turns: Turns;
  failures: number;
  lastFailure: number;
}

export class GuessingBrake {
  readonly #clock: Clock;
  /** The one used longest ago comes first. */
  readonly #sources = new Map<string, Source>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** `judge` resolves to nothing for a failure. It is not called for a source that has too many attempts waiting. */
  async attempt<Success>(name: string, judge: () => Promise<Success | undefined>): Promise<Success | undefined> {
    const source = this.#sourceOf(name);
    if (source.turns.length >= MOST_WAITING) return sleep(this.#clock, FIRST_DELAY_MS).then(() => undefined);
    return source.turns.take(async () => {
      const started = this.#clock.uptime();
      const success = await judge();
      // Counted from the start, so that the time taken to judge tells nothing about the user's name.
      if (success === undefined) await sleep(this.#clock, started + this.#penalise(source) - this.#clock.uptime());
      return success;
    });
  }

  /** A success forgives nothing: one good account must not pay for guesses at another. */
  #penalise(source: Source): number {
    if (this.#clock.uptime() - source.lastFailure > FORGET_AFTER_MS) source.failures = 0;
    source.lastFailure = this.#clock.uptime();
    return Math.min(FIRST_DELAY_MS * 2 ** source.failures++, LONGEST_DELAY_MS);
  }

  #sourceOf(name: string): Source {
    const source = this.#sources.get(name) ?? { turns: new Turns(), failures: 0, lastFailure: 0 };
    this.#sources.delete(name);
    this.#sources.set(name, source);
    const [oldest] = this.#sources.keys();
    if (this.#sources.size > MOST_SOURCES) this.#sources.delete(oldest);
    return source;
  }
}
