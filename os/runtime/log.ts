/**
 * The log and the alert light. Each kind of line has its own bounded list, so a flood of one kind pushes out no other:
 * logins and commits outlast any amount of traffic.
 */

import { plainText } from '../config/plain-text.ts';
import * as is from '../config/store/shape.ts';
import type { StateFile } from '../config/store/state-file.ts';
import type { Store } from '../config/store/store.ts';
import type { Clock } from '../features/clock.ts';
import {
  type EventClass,
  type LogBook,
  type LogKind,
  type LogLine,
  type LogOptions,
  type LogTarget,
  type Secrecy,
  STORED_LINE,
  subjectOf,
} from '../features/log/lines.ts';
import { FloodGate, type Summarise } from './log-floods.ts';
import { KINDS, Shelf } from './log-shelf.ts';

const LONGEST_LINE = 500;
const BLINK_MS = 1000;
/** Lines from one source in ten seconds. A syslog server has more room than the log or a mail. */
const FLOOD = { kept: 100, syslog: 2000 };

function oneLine(text: string): string {
  const plain = plainText(text.slice(0, LONGEST_LINE)).replaceAll('\n', '\\u000a');
  return text.length > LONGEST_LINE ? `${plain}...` : plain;
}

export class Logbook implements LogBook {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #targetsOf: (eventClass: EventClass) => readonly LogTarget[];
  readonly #shelves: ReadonlyMap<LogKind, Shelf>;
  readonly #keptFloods: FloodGate;
  readonly #syslogFloods: FloodGate;
  readonly #carriers = new Map<LogTarget, (line: LogLine) => void>();
  readonly #followers = new Set<(line: LogLine) => void>();
  #sequence = 0;
  #standingAlert?: LogLine;
  #steadyAlert?: LogLine;
  #blinkEnds = 0;
  #isClosed = false;

  constructor(store: Store, clock: Clock, targetsOf: (eventClass: EventClass) => readonly LogTarget[]) {
    this.#store = store;
    this.#clock = clock;
    this.#targetsOf = targetsOf;
    const summarise: Summarise = (text, last, targets) =>
      this.#send({ ...last, text, otherwise: undefined, verdict: undefined }, targets);
    this.#keptFloods = new FloodGate(clock, FLOOD.kept, summarise);
    this.#syslogFloods = new FloodGate(clock, FLOOD.syslog, summarise);
    // A damaged file is itself logged, and that line must follow all that were saved.
    const complaints: string[] = [];
    let complain = (text: string): unknown => complaints.push(text);
    const fileOf = (name: string) =>
      store.stateFile<LogLine[]>({ name, version: 1, shape: is.someOf(STORED_LINE) }, (text) => complain(text));
    this.#shelves = new Map(KINDS.map((kind) => [kind, new Shelf(kind, clock, fileOf)]));
    for (const shelf of this.#shelves.values()) shelf.load();
    this.#sequence = this.lines().at(-1)?.sequence ?? 0;
    complain = (text) => this.write('event', text);
    for (const text of complaints) complain(text);
    this.#standingAlert = this.#alertFile().read() ?? undefined;
  }

  write(kind: LogKind, text: string, options: LogOptions = {}): void {
    const usual = options.targets ?? (kind === 'filter' ? [] : this.#targetsOf(kind === 'config' ? 'event' : kind));
    const targets = options.also ? [...usual, options.also] : usual;
    if (targets.length === 0 || this.#isClosed) return;
    const line = this.#newLine(kind, text, options);
    if (targets.includes('blink')) this.#blinkEnds = this.#clock.uptime() + BLINK_MS;
    if (targets.includes('flash') && !this.#standingAlert) this.#setAlert(line);
    const kept = targets.filter((target) => target === 'log' || target === 'email');
    if (kept.length > 0 && this.#keptFloods.admits(line, kept)) this.#send(line, kept);
    if (targets.includes('syslog') && this.#syslogFloods.admits(line, ['syslog'])) this.#send(line, ['syslog']);
  }

  carry(target: 'syslog' | 'email', carrier: (line: LogLine) => void): void {
    this.#carriers.set(target, carrier);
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
    return [...this.#shelves.values()].flatMap(({ lines }) => lines).sort((a, b) => a.sequence - b.sequence);
  }

  follow(listener: (line: LogLine) => void): () => void {
    this.#followers.add(listener);
    return () => void this.#followers.delete(listener);
  }

  clear(which: (line: LogLine) => boolean): void {
    this.#keptFloods.flush();
    for (const shelf of this.#shelves.values()) shelf.remove(which);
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
    this.#keptFloods.flush();
    this.#syslogFloods.flush();
    for (const shelf of this.#shelves.values()) shelf.close();
    this.#isClosed = true;
  }

  #newLine(kind: LogKind, text: string, options: LogOptions): LogLine {
    return {
      sequence: ++this.#sequence,
      time: this.#clock.now(),
      kind,
      text: oneLine(text),
      subjects: options.about?.map(subjectOf),
      area: options.area,
      otherwise: options.otherwise && oneLine(options.otherwise),
      verdict: options.verdict,
    };
  }

  #send(line: LogLine, targets: readonly LogTarget[]): void {
    for (const target of new Set(targets)) this.#carriers.get(target)?.(line);
    if (!targets.includes('log')) return;
    // Numbered as it is shelved, since a summary comes after lines that are younger than its own.
    this.#shelves.get(line.kind)?.add({ ...line, sequence: ++this.#sequence });
    for (const follower of this.#followers) follower(line);
  }

  #setAlert(line: LogLine | undefined): void {
    this.#standingAlert = line;
    void this.#alertFile().write(line ?? null);
  }

  #alertFile(): StateFile<LogLine | null> {
    const format = { name: 'alert', version: 1, shape: is.orNull(STORED_LINE) };
    return this.#store.stateFile(format, (text) => this.write('event', text));
  }
}
