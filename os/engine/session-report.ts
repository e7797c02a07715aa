import { TCP } from '../wire/numbers.ts';
import * as k from './key.ts';
import type { Endpoints, SessionReport, SessionState } from './reports.ts';
import { SELF } from './rules.ts';
import * as row from './session-table.ts';
import type { Sessions } from './sessions.ts';
import { isClosed } from './timeouts.ts';

function stateOf(flags: number, protocol: number): SessionState {
  if (isClosed(flags)) return 'closed';
  if (flags & row.BOTH_FINS) return 'closing';
  if (flags & row.ESTABLISHED) return 'established';
  return protocol === TCP && flags & row.ANSWERED ? 'opening' : 'unanswered';
}

function reversed({ source, sourcePort, target, targetPort }: Endpoints): Endpoints {
  return { source: target, sourcePort: targetPort, target: source, targetPort: sourcePort };
}

export function reportSession(sessions: Sessions, session: number, now: number): SessionReport {
  const { table } = sessions;
  const { words } = table;
  const cached = sessions.refresh(session);
  const [first, reply] = [session * 2, session * 2 + 1];
  const at = table.keyAt(first);
  const from = k.sideOf(words, at);
  const protocol = k.protocolOf(words, at);
  const delivered = reversed(k.endpointsOf(words, table.keyAt(reply)));
  return {
    id: table.get(session, row.SERIAL) >>> 0,
    from,
    to: table.sideOf(reply),
    protocol,
    ...(from === SELF ? delivered : k.endpointsOf(words, at)),
    icmpType: k.isIcmp(protocol) ? table.get(session, row.FIRST_PACKET) >>> 8 : undefined,
    vlans: k.vlansOf(words, at),
    translated: table.has(session, row.TRANSLATED) ? delivered : undefined,
    state: stateOf(table.get(session, row.FLAGS), protocol),
    filter: sessions.filters.nameOf(table.get(session, row.FILTER)),
    sent: { packets: table.packets(first), bytes: table.bytes(first) },
    received: { packets: table.packets(reply), bytes: table.bytes(reply) },
    ageMs: Math.max(0, now - table.get(session, row.OPENED_AT) * 1000),
    expiresInMs: Math.max(0, table.deadlines[session] - now),
    cached,
  };
}
