import type { Clock } from '../clock.ts';

/** A map of bounded size whose entries lapse. For whatever the network can make the server remember. */
export class FadingMap<Key, Value> {
  readonly #entries = new Map<Key, { readonly value: Value; readonly until: number }>();
  readonly #clock: Clock;
  readonly #limit: number;

  constructor(clock: Clock, limit: number) {
    this.#clock = clock;
    this.#limit = limit;
  }

  get(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.until > this.#clock.uptime() ? entry.value : undefined;
  }

  /** When it is full, the entry that was set longest ago gives way. */
  set(key: Key, value: Value, lifeMs: number): void {
    this.#entries.delete(key);
    const now = this.#clock.uptime();
    for (const [oldest, { until }] of this.#entries) {
      if (until > now && this.#entries.size < this.#limit) break;
      this.#entries.delete(oldest);
    }
    this.#entries.set(key, { value, until: now + lifeMs });
  }

  entries(): [Key, Value][] {
    const now = this.#clock.uptime();
    return [...this.#entries].filter(([, { until }]) => until > now).map(([key, { value }]) => [key, value]);
  }

  delete(key: Key): void {
    this.#entries.delete(key);
  }
}
