/** What is written to the log, and who may read it. */

import type { Configuration } from '../../config/configuration.ts';
import { Entry, level } from '../../config/entry.ts';
import { AREAS, type Area, type Rights } from '../../config/rights.ts';
import * as is from '../../config/store/shape.ts';
import type { Action } from '../../engine/rules.ts';

export type LogTarget = 'log' | 'syslog' | 'email' | 'blink' | 'flash';

/** The kinds that a `log` line sends to its targets. */
export type EventClass =
  'event' | 'alert' | 'debug' | 'login-ok' | 'login-bad' | 'dhcp-ok' | 'dhcp-bad' | 'ping-scan' | 'large-session';

/** `config` follows `log event`, and `filter` the filter's own `notify`. */
export type LogKind = EventClass | 'config' | 'filter';

export interface Secrecy {
  /** Every entry that the text tells of. A reader must be allowed to view them all. */
  readonly about?: readonly Entry[];
  /** An area that a reader must be allowed to view, such as `dhcp` for a lease. */
  readonly area?: Area;
  /** What other readers get in place of the text. Without it they get no line. */
  readonly otherwise?: string;
}

/** What a filter did with a session's first packet. The target is as filters see it, after any port map. */
export interface Verdict {
  readonly filter: string;
  readonly action: Action;
  readonly from: string;
  readonly to: string;
  readonly protocol: string;
  readonly source: string;
  readonly sourcePort: number;
  readonly target: string;
  readonly targetPort: number;
  readonly icmpType?: number;
}

export interface LogOptions extends Secrecy {
  /** What the text tells, as data. It is as secret as the text. */
  readonly verdict?: Verdict;
  /** In place of those that the configuration gives the kind. */
  readonly targets?: readonly LogTarget[];
  /** Besides those. */
  readonly also?: LogTarget;
}

export interface Log {
  /** The text may hold anything that came from the network: it is kept as one line of plain text. */
  write(kind: LogKind, text: string, options?: LogOptions): void;
  /** Logs an `alert`, and makes the alert light flash until `clear alert`, whatever `log alert` says. */
  alert(text: string, secrecy?: Secrecy): void;
  /** Keeps the alert light on for as long as there is a cause, as a profile's `alert` asks. Nothing is logged. */
  keepLit(cause: (Secrecy & { readonly text: string }) | undefined): void;
  readonly light: 'off' | 'on' | 'blink' | 'flash';
  /** From now on the lines for this target go to `carrier`, whoever may read them. It must not write to the log at once. */
  carry(target: 'syslog' | 'email', carrier: (line: LogLine) => void): void;
}

/** An entry as it was when a line was written. It may be gone by the time the line is read. */
export interface Subject {
  readonly kind: string;
  readonly name: string;
  readonly level: number;
}

export interface LogLine {
  /** Orders the lines, as the time of day may jump. Never shown, since its gaps would tell of hidden lines. */
  readonly sequence: number;
  readonly time: number;
  readonly kind: LogKind;
  readonly text: string;
  readonly subjects?: readonly Subject[];
  readonly area?: Area;
  readonly otherwise?: string;
  readonly verdict?: Verdict;
}

export interface LogBook extends Log {
  /** Oldest first. */
  lines(): LogLine[];
  /** Returns a function that ends the subscription. */
  follow(listener: (line: LogLine) => void): () => void;
  clear(which: (line: LogLine) => boolean): void;
  /** The line that made the alert light flash, until it is cleared. */
  readonly standingAlert: LogLine | undefined;
  /** Why the light is on when it neither flashes nor blinks. `clear alert` leaves this. */
  readonly steadyAlert: LogLine | undefined;
  clearAlert(): void;
}

/** A line that has lost one of its subjects is dropped whole, or it might be shown to those who may not view that. */
export const STORED_LINE = is.fields({
  sequence: is.count,
  time: is.time,
  kind: is.text,
  text: is.text,
  subjects: is.optional(is.allOf(is.fields({ kind: is.text, name: is.text, level: is.count }))),
  area: is.optional(is.oneOf(...Object.keys(AREAS))),
  otherwise: is.optional(is.text),
  verdict: is.optional(
    is.fields({
      ...{ filter: is.text, action: is.text, from: is.text, to: is.text, protocol: is.text },
      ...{ source: is.text, sourcePort: is.count, target: is.text, targetPort: is.count },
      icmpType: is.optional(is.count),
    }),
  ),
});

export function subjectOf(entry: Entry): Subject {
  return { kind: entry.kind.keyword, name: entry.name, level: entry.level };
}

/** Only if the reader may view the entry both as it was and as it is. */
export function mayKnowOf(subject: Subject, configuration: Configuration, rights: Rights): boolean {
  const kind = configuration.schema.kind(subject.kind);
  if (!kind) return false;
  const then = new Entry(kind, subject.name).with(level, subject.level);
  return rights.mayView(then) && rights.mayView(configuration.find(kind, subject.name) ?? then);
}

export function mayRead(line: LogLine, configuration: Configuration, rights: Rights): boolean {
  if (line.area && !rights.mayViewArea(line.area)) return false;
  return (line.subjects ?? []).every((subject) => mayKnowOf(subject, configuration, rights));
}

/** Nothing when the line is hidden from this reader. */
export function textFor(line: LogLine, configuration: Configuration, rights: Rights): string | undefined {
  return mayRead(line, configuration, rights) ? line.text : line.otherwise;
}
