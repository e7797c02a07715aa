/** How long a session may be idle. */
import { TCP, UDP } from '../wire/numbers.ts';
import { isIcmp, protocolOf } from './key.ts';
import { ANY_RESET, BOTH_FINS, ESTABLISHED, FLAGS, type SessionTable, TIMEOUT, TRANSLATED } from './session-table.ts';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const TIMEOUT_UNIT_MS = 100;

/** For `TIMEOUT`, which holds up to six years. */
export function packTimeout(ms: number): number {
  return Math.min(Math.ceil(ms / TIMEOUT_UNIT_MS), 0x7fffffff);
}

export function isClosed(flags: number): boolean {
  return (flags & ANY_RESET) !== 0 || (flags & BOTH_FINS) === BOTH_FINS;
}

function ongoingMs(protocol: number): number {
  if (protocol === TCP) return 124 * MINUTE;
  if (protocol === UDP) return 3 * MINUTE;
  return isIcmp(protocol) ? MINUTE : 10 * MINUTE;
}

/** The longer times for translated sessions are RFC 5382 REQ-5, RFC 4787 REQ-5 and RFC 5508 REQ-2. */
function initialMs(protocol: number, isTranslated: boolean): number {
  if (isIcmp(protocol)) return isTranslated ? MINUTE : 10 * SECOND;
  if (isTranslated && protocol === TCP) return 4 * MINUTE;
  return isTranslated && protocol === UDP ? 2 * MINUTE : 30 * SECOND;
}

export function idleLimitMs(table: SessionTable, session: number): number {
  const flags = table.get(session, FLAGS);
  const isEstablished = (flags & ESTABLISHED) !== 0;
  const isTranslated = (flags & TRANSLATED) !== 0;
  const chosen = table.get(session, TIMEOUT + (isEstablished ? 1 : 0)) * TIMEOUT_UNIT_MS;
  if (isClosed(flags)) {
    const closing = flags & ANY_RESET ? 10 * SECOND : (isTranslated ? 4 : 2) * MINUTE;
    return chosen === 0 ? closing : Math.min(chosen, closing);
  }
  if (chosen !== 0) return chosen;
  const protocol = protocolOf(table.words, table.keyAt(session * 2));
  return isEstablished ? ongoingMs(protocol) : initialMs(protocol, isTranslated);
}
