/** Lets a source write only so many lines in a while, and then tells in one line how many more there were. */
import type { Cancel, Clock } from '../features/clock.ts';
import type { LogKind, LogLine, LogTarget } from '../features/log/lines.ts';

const WINDOW_MS = 10_000;
/** Each of these is a record of its own, and none can come in a flood. */
const NEVER_SUMMARISED: readonly LogKind[] = ['config', 'login-ok', 'login-bad'];

interface Source {
  count: number;
  last: LogLine;
  targets: readonly LogTarget[];
}

export type Summarise = (text: string, last: LogLine, targets: readonly LogTarget[]) => void;

export class FloodGate {
  readonly #clock: Clock;
  readonly #limit: number;
  readonly #summarise: Summarise;
  readonly #sources = new Map<string, Source>();
  #endsAt = 0;
  #cancelEnd?: Cancel;

  /** `limit` is the lines of one source in ten seconds. */
  constructor(clock: Clock, limit: number, summarise: Summarise) {
    this.#clock = clock;
    this.#limit = limit;
    this.#summarise = summarise;
  }

  admits(line: LogLine, targets: readonly LogTarget[]): boolean {
    if (NEVER_SUMMARISED.includes(line.kind)) return true;
    const now = this.#clock.uptime();
    if (now >= this.#endsAt) {
      this.flush();
      this.#endsAt = now + WINDOW_MS;
    }
    // One filter's flood hides no other filter's line, and a summary is for the same readers as its lines.
    const name = JSON.stringify([line.kind, line.subjects, line.area, targets]);
    const count = (this.#sources.get(name)?.count ?? 0) + 1;
    this.#sources.set(name, { count, last: line, targets });
    if (count <= this.#limit) return true;
    this.#cancelEnd ??= this.#clock.after(this.#endsAt - now, () => this.flush());
    return false;
  }

  /** Writes the summaries that are due, and starts counting afresh. */
  flush(): void {
    this.#cancelEnd?.();
    this.#cancelEnd = undefined;
    const floods = [...this.#sources.values()].filter(({ count }) => count > this.#limit);
    this.#sources.clear();
    for (const { count, last, targets } of floods) {
      const more = count - this.#limit;
      this.#summarise(more === 1 ? last.text : `${more} more lines like this one: ${last.text}`, last, targets);
    }
  }
}
