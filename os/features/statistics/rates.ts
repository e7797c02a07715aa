/** Rates over the recent past. Time is the daemon's uptime, which setting the clock does not move. */

export const SAMPLE_MS = 5000;

export const SPANS = {
  minutes: { stepMs: SAMPLE_MS, steps: 120 },
  day: { stepMs: 300_000, steps: 288 },
} as const;

export type Span = keyof typeof SPANS;

/** Bytes in each of the latest steps. */
export class Steps {
  readonly #stepMs: number;
  /** A ring, with one more place for the step that is under way. */
  readonly #bytes: Float64Array;
  #latest = 0;

  constructor({ stepMs, steps }: { readonly stepMs: number; readonly steps: number }) {
    this.#stepMs = stepMs;
    this.#bytes = new Float64Array(steps + 1);
  }

  /** Spreads the bytes evenly over the time in which they were counted. */
  add(bytes: number, from: number, to: number): void {
    const start = Math.min(from, to - 1);
    for (let step = Math.max(0, this.#stepAt(start)); step * this.#stepMs < to; step++) {
      this.#reach(step);
      const overlap = Math.min(to, (step + 1) * this.#stepMs) - Math.max(start, step * this.#stepMs);
      this.#bytes[step % this.#bytes.length] += (bytes * overlap) / (to - start);
    }
  }

  /** Each whole step since the start, oldest first. */
  rates(now: number): { readonly endedAt: number; readonly bitsPerSecond: number }[] {
    const current = this.#stepAt(now);
    const count = Math.min(current, this.#bytes.length - 1);
    this.#reach(current);
    return Array.from({ length: count }, (_, i) => {
      const step = current - count + i;
      const bitsPerSecond = toBitsPerSecond(this.#bytes[step % this.#bytes.length], this.#stepMs);
      return { endedAt: (step + 1) * this.#stepMs, bitsPerSecond };
    });
  }

  /** Over all that is held, the step under way included. */
  average(now: number): number {
    const current = this.#stepAt(now);
    this.#reach(current);
    const since = Math.max(0, current - this.#bytes.length + 1) * this.#stepMs;
    return toBitsPerSecond(
      this.#bytes.reduce((sum, bytes) => sum + bytes),
      now - since,
    );
  }

  #stepAt(time: number): number {
    return Math.floor(time / this.#stepMs);
  }

  #reach(step: number): void {
    const { length } = this.#bytes;
    for (let next = Math.max(this.#latest + 1, step - length + 1); next <= step; next++) this.#bytes[next % length] = 0;
    this.#latest = Math.max(this.#latest, step);
  }
}

export function toBitsPerSecond(bytes: number, ms: number): number {
  return ms > 0 ? Math.round((bytes * 8000) / ms) : 0;
}

/** The rate of one stream of bytes: now, and unless memory is being spared, over each span. */
export class Rates {
  readonly history?: Readonly<Record<Span, Steps>>;
  readonly #recent = new Steps({ stepMs: SAMPLE_MS, steps: 1 });

  constructor(keepsHistory: boolean) {
    if (keepsHistory) this.history = { minutes: new Steps(SPANS.minutes), day: new Steps(SPANS.day) };
  }

  add(bytes: number, from: number, to: number): void {
    for (const steps of [this.#recent, ...Object.values(this.history ?? {})]) steps.add(bytes, from, to);
  }

  /** Over the last 5 to 10 seconds. */
  bitsPerSecond(now: number): number {
    return this.#recent.average(now);
  }
}
