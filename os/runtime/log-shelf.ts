/**
 * The lines of one kind, in memory and on the disk. To spare flash memory, new lines go to a small file of their own,
 * and the file that has them all is seldom rewritten.
 */
import type { StateFile } from '../config/store/state-file.ts';
import type { Cancel, Clock } from '../features/clock.ts';
import type { LogKind, LogLine } from '../features/log/lines.ts';

const LINES_PER_KIND = 1000;
const RECENT_LINES = 50;

interface Pace {
  /** How long a new line may wait to be saved. */
  readonly recentMs: number;
  /** The least time between two writes of the whole. A crash in between keeps only the recent lines since the last. */
  readonly wholeMs: number;
}

const BY_PEOPLE: Pace = { recentMs: 10_000, wholeMs: 0 };
const BY_EVENTS: Pace = { recentMs: 10_000, wholeMs: 15 * 60_000 };
const BY_TRAFFIC: Pace = { recentMs: 60_000, wholeMs: 15 * 60_000 };

const PACES: Readonly<Record<LogKind, Pace>> = {
  config: BY_PEOPLE,
  'login-ok': BY_PEOPLE,
  'login-bad': BY_EVENTS,
  alert: BY_EVENTS,
  event: BY_EVENTS,
  'ping-scan': BY_EVENTS,
  'dhcp-ok': BY_TRAFFIC,
  'dhcp-bad': BY_TRAFFIC,
  'large-session': BY_TRAFFIC,
  filter: BY_TRAFFIC,
  debug: BY_TRAFFIC,
};

export const KINDS = Object.keys(PACES) as LogKind[];

export class Shelf {
  lines: LogLine[] = [];
  readonly #clock: Clock;
  readonly #pace: Pace;
  readonly #whole: StateFile<LogLine[]>;
  readonly #recent: StateFile<LogLine[]>;
  /** How many of the newest lines the whole file lacks. */
  #unsaved = 0;
  #hasRecent = false;
  #wholeSavedAt = Number.NEGATIVE_INFINITY;
  #cancelSave?: Cancel;

  constructor(kind: LogKind, clock: Clock, fileOf: (name: string) => StateFile<LogLine[]>) {
    this.#clock = clock;
    this.#pace = PACES[kind];
    this.#whole = fileOf(`log-${kind}`);
    this.#recent = fileOf(`log-${kind}-recent`);
  }

  load(): void {
    const [whole, recent] = [this.#whole, this.#recent].map((file) => file.read() ?? []);
    const newer = recent.filter(({ sequence }) => sequence > (whole.at(-1)?.sequence ?? 0));
    this.lines = [...whole, ...newer].slice(-LINES_PER_KIND);
    this.#unsaved = newer.length;
    this.#hasRecent = recent.length > 0;
  }

  add(line: LogLine): void {
    if (this.lines.push(line) > LINES_PER_KIND) this.lines.shift();
    this.#unsaved++;
    this.#cancelSave ??= this.#clock.after(this.#pace.recentMs, () => this.#saveNew());
  }

  remove(which: (line: LogLine) => boolean): void {
    const left = this.lines.filter((line) => !which(line));
    if (left.length === this.lines.length) return;
    this.lines = left;
    this.#saveWhole();
  }

  close(): void {
    if (this.#unsaved > 0) this.#saveWhole();
  }

  #saveNew(): void {
    this.#cancelSave = undefined;
    if (this.#unsaved > RECENT_LINES && this.#clock.uptime() - this.#wholeSavedAt >= this.#pace.wholeMs) {
      this.#saveWhole();
    } else {
      this.#hasRecent = true;
      void this.#recent.write(this.lines.slice(-Math.min(this.#unsaved, RECENT_LINES)));
    }
  }

  #saveWhole(): void {
    this.#cancelSave?.();
    this.#cancelSave = undefined;
    this.#unsaved = 0;
    this.#wholeSavedAt = this.#clock.uptime();
    void this.#whole.write([...this.lines]);
    // Lines that have been cleared must not come back from it.
    if (this.#hasRecent) void this.#recent.write([]);
    this.#hasRecent = false;
  }
}
