/** A line of the log as an RFC 5424 message. */
import { isSet } from '../clock.ts';
import { isoTime } from '../layout.ts';
import type { LogKind, LogLine } from '../log/lines.ts';

const LOCAL0 = 16;
/** Section 6.2.1. */
const [ERROR, WARNING, NOTICE, INFORMATIONAL, DEBUG] = [3, 4, 5, 6, 7];
const SEVERITIES: Readonly<Record<LogKind, number>> = {
  alert: ERROR,
  'login-bad': WARNING,
  'dhcp-bad': WARNING,
  config: NOTICE,
  event: NOTICE,
  'login-ok': NOTICE,
  'ping-scan': NOTICE,
  'dhcp-ok': INFORMATIONAL,
  'large-session': INFORMATIONAL,
  filter: INFORMATIONAL,
  debug: DEBUG,
};
/** Crosses any path in one piece (RFC 5426 section 3.2). */
const LONGEST_BYTES = 1180;
const LONGEST_HOSTNAME = 255;
const NIL = '-';

export function syslogMessage({ kind, time, text }: Pick<LogLine, 'kind' | 'time' | 'text'>, hostname: string): string {
  const priority = LOCAL0 * 8 + SEVERITIES[kind];
  const header = [isSet(time) ? isoTime(time) : NIL, hostname.slice(0, LONGEST_HOSTNAME), 'ashlar', NIL, kind, NIL];
  // Section 6.4 marks UTF-8 so. Servers keep the mark in their files, so plain ASCII goes without.
  const mark = /^[ -~]*$/.test(text) ? '' : '\ufeff';
  const message = `<${priority}>1 ${header.join(' ')} ${mark}${text}`;
  return message.slice(0, new TextEncoder().encodeInto(message, new Uint8Array(LONGEST_BYTES)).read);
}
