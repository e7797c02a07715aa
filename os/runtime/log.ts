/**
 * The log and the alert light. Each kind of line has its own bounded list, so a flood of one kind pushes out no other:
 * logins and commits outlast any amount of traffic.
 */
import { plainText } from '../config/plain-text.ts';
import type { StateFile } from '../config/store/state-file.ts';
import type { Store } from '../config/store/store.ts';
import type { Cancel, Clock } from '../features/clock.ts';
import {
  type EventClass,
  type LogBook,
  type LogKind,
  type LogLine,
  type LogOptions,
  type LogTarget,
  type Secrecy,
  subjectOf,
} from '../features/log/lines.ts';

export const LINES_PER_KIND = 1000;
const LONGEST_LINE = 500;
const BLINK_MS = 1000;
const SAVE_AFTER_MS = 10_000;

/** Kinds that the network can cause without end are saved only at a clean stop, to spare flash memory. */
const SAVED: Readonly<Record<LogKind, 'soon' | 'at-stop'>> = {
  config: 'soon',
  alert: 'soon',
  event: 'soon',
  'login-ok': 'soon',
  'login-bad': 'soon',
  'ping-scan': 'soon',
  'dhcp-ok': 'at-stop',
  'dhcp-bad': 'at-stop',
  'large-session': 'at-stop',
  filter: 'at-stop',
  debug: 'at-stop',
};
const KINDS = Object.keys(SAVED) as LogKind[];

function oneLine(text: string): string {
  const plain = plainText(text.slice(0, LONGEST_LINE)).replaceAll('\n', '\\u000a');
  return text.length > LONGEST_LINE ? `${plain}...` : plain;
}

/** A saved log that is not what it should be must not stop the start. */
function isLine(line: LogLine | null | undefined): line is LogLine {
  return Number.isFinite(line?.sequence) && Number.isFinite(line?.time) && typeof line?.text === 'string';
}

export class Logbook implements LogBook {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #targetsOf: (eventClass: EventClass) => readonly LogTarget[];
  readonly #lines = new Map<LogKind, LogLine[]>(KINDS.map((kind) => [kind, []]));
  readonly #unsaved = new Set<LogKind>();
  readonly #followers = new Set<(line: LogLine) => void>();
  #sequence = 0;
  #standingAlert?: LogLine;
  #steadyAlert?: LogLine;
  #blinkEnds = 0;
  #isClosed = false;
  #cancelSave?: Cancel;

  constructor(store: Store, clock: Clock, targetsOf: (eventClass: EventClass) => readonly LogTarget[]) {
    this.#store = store;
    this.#clock = clock;
    this.#targetsOf = targetsOf;
    // A damaged file is itself logged, and that line must follow all that were saved.
    const saved = KINDS.flatMap((kind) => this.#fileOf(kind).read() ?? [])
      .filter(isLine)
      .sort((a, b) => a.sequence - b.sequence);
    this.#standingAlert = [this.#alertFile().read()].find(isLine);
    this.#sequence = saved.at(-1)?.sequence ?? 0;
    const complaints = this.lines().map((line) => ({ ...line, sequence: ++this.#sequence }));
    for (const kind of KINDS) {
      this.#lines.set(kind, [...saved, ...complaints].filter((line) => line.kind === kind).slice(-LINES_PER_KIND));
    }
  }

  write(kind: LogKind, text: string, options: LogOptions = {}): void {
    const usual = options.targets ?? (kind === 'filter' ? [] : this.#targetsOf(kind === 'config' ? 'event' : kind));
    const targets = options.also ? [...usual, options.also] : usual;
    if (targets.length === 0 || this.#isClosed) return;
    const line = this.#newLine(kind, text, options);
    if (targets.includes('blink')) this.#blinkEnds = this.#clock.uptime() + BLINK_MS;
    if (targets.includes('flash') && !this.#standingAlert) this.#setAlert(line);
    if (targets.includes('log')) this.#keep(line);
  }

  alert(text: string, secrecy?: Secrecy): void {
    this.write('alert', text, { ...secrecy, targets: [...this.#targetsOf('alert'), 'log', 'flash'] });
  }

  keepLit(cause: (Secrecy & { readonly text: string }) | undefined): void {
    const line = cause && this.#newLine('alert', cause.text, cause);
    const earlier = this.#steadyAlert;
    this.#steadyAlert = line && earlier?.text === line.text ? { ...line, time: earlier.time } : line;
  }

  lines(): LogLine[] {
    return [...this.#lines.values()].flat().sort((a, b) => a.sequence - b.sequence);
  }

  follow(listener: (line: LogLine) => void): () => void {
    this.#followers.add(listener);
    return () => void this.#followers.delete(listener);
  }

  clear(which: (line: LogLine) => boolean): void {
    for (const [kind, lines] of this.#lines) {
      const left = lines.filter((line) => !which(line));
      if (left.length < lines.length) this.#unsaved.add(kind);
      this.#lines.set(kind, left);
    }
    this.#save();
  }

  get standingAlert(): LogLine | undefined {
    return this.#standingAlert;
  }

  get steadyAlert(): LogLine | undefined {
    return this.#steadyAlert;
  }

  get light(): LogBook['light'] {
    if (this.#standingAlert) return 'flash';
    if (this.#clock.uptime() < this.#blinkEnds) return 'blink';
    return this.#steadyAlert ? 'on' : 'off';
  }

  clearAlert(): void {
    this.#blinkEnds = 0;
    if (this.#standingAlert) this.#setAlert(undefined);
  }

  /** Starts the last writes. Closing the store waits for them. */
  close(): void {
    this.#save();
    this.#isClosed = true;
  }

  #save(kinds: readonly LogKind[] = KINDS): void {
    this.#cancelSave?.();
    this.#cancelSave = undefined;
    for (const kind of kinds) {
      if (this.#unsaved.delete(kind)) void this.#fileOf(kind).write(this.#lines.get(kind) ?? []);
    }
  }

  #newLine(kind: LogKind, text: string, options: Secrecy): LogLine {
    return {
      sequence: ++this.#sequence,
      time: this.#clock.now(),
      kind,
      text: oneLine(text),
      subjects: options.about?.map(subjectOf),
      area: options.area,
      otherwise: options.otherwise && oneLine(options.otherwise),
    };
  }

  #keep(line: LogLine): void {
    const lines = this.#lines.get(line.kind) ?? [];
    if (lines.push(line) > LINES_PER_KIND) lines.shift();
    this.#unsaved.add(line.kind);
    if (SAVED[line.kind] === 'soon') {
      this.#cancelSave ??= this.#clock.after(SAVE_AFTER_MS, () => this.#save(KINDS.filter((k) => SAVED[k] === 'soon')));
    }
    for (const follower of this.#followers) follower(line);
  }

  #setAlert(line: LogLine | undefined): void {
    this.#standingAlert = line;
    void this.#alertFile().write(line ?? null);
  }

  #fileOf(kind: LogKind): StateFile<LogLine[]> {
    return this.#store.stateFile({ name: `log-${kind}`, version: 1 }, (text) => this.write('event', text));
  }

  #alertFile(): StateFile<LogLine | null> {
    return this.#store.stateFile({ name: 'alert', version: 1 }, (text) => this.write('event', text));
  }
}
