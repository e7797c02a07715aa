/** Reads earlier configurations. A large one takes half a second, and a page asks for the same one several times. */
import type { Configuration } from '../config/configuration.ts';
import type { Revisions } from '../config/store/revisions.ts';
import type { Cancel, Clock } from '../features/clock.ts';
import { readStored } from './starting.ts';

/** A revision and the one before it, which is what a difference needs. */
const MOST_KEPT = 2;
const KEPT_MS = 30_000;

export class RevisionReader {
  readonly #revisions: Revisions;
  readonly #clock: Clock;
  /** The one asked for longest ago comes first. */
  readonly #kept = new Map<number, Promise<Configuration>>();
  #cancel?: Cancel;

  constructor(revisions: Revisions, clock: Clock) {
    this.#revisions = revisions;
    this.#clock = clock;
  }

  read(revision: number): Promise<Configuration> {
    return this.keep(revision, this.#kept.get(revision) ?? this.#revisions.read(revision).then(readStored));
  }

  /** Also for one that has just stopped running, as the change is often looked at next. */
  keep(revision: number, reading: Promise<Configuration>): Promise<Configuration> {
    this.#kept.delete(revision);
    this.#kept.set(revision, reading);
    reading.catch(() => this.#kept.delete(revision));
    const [oldest] = this.#kept.keys();
    if (this.#kept.size > MOST_KEPT) this.#kept.delete(oldest);
    this.#cancel?.();
    this.#cancel = this.#clock.after(KEPT_MS, () => this.forget());
    return reading;
  }

  forget(): void {
    this.#cancel?.();
    this.#kept.clear();
  }
}
