/** Rebuilds sessions after a restart, from the flow cache's entries and the memos that were left with them. */
import { ECHO, V6_ECHO } from '../wire/numbers.ts';
import { packDetail } from './decision.ts';
import * as k from './key.ts';
import { AS_IT_CAME, type FlowDescription } from './offload.ts';
import type { Parts } from './parts.ts';
import { SELF } from './rules.ts';
import * as row from './session-table.ts';
import type { Sessions } from './sessions.ts';
import { packTimeout } from './timeouts.ts';

// A memo's words. Their layout is part of what the cache's layout version stands for.
const FLAGS_AND_TOS = 0;
const FILTER_HASH = 1;
const SERIAL = 2;
const OPENED_AT = 3;
const TOS_SHIFT = 24;
const KEPT_FLAGS = ((1 << TOS_SHIFT) - 1) & ~(row.HOLDS_PORT * 3) & ~(row.ACK_SENT * 3);

/** What a later daemon will need to know of a session, and cannot see in its flows. */
export function writeMemo(memo: Uint32Array, { table, filters }: Sessions, session: number): void {
  memo[FLAGS_AND_TOS] =
    (table.get(session, row.FLAGS) & KEPT_FLAGS) | (table.get(session, row.FIRST_PACKET) << TOS_SHIFT);
  memo[FILTER_HASH] = filters.hashOf(table.get(session, row.FILTER));
  memo[SERIAL] = table.get(session, row.SERIAL);
  memo[OPENED_AT] = table.get(session, row.OPENED_AT);
}

function keyOf(key: k.Key, flow: FlowDescription): void {
  const echo = k.isIcmp(flow.protocol) ? k.queryBits(flow.family === 4 ? ECHO : V6_ECHO, flow.isReply) : 0;
  key[k.HEAD] = k.headWord(flow.from, flow.protocol, flow.pppoe);
  key[k.LINK] = k.linkWord(flow.family, flow.outerVlan, flow.innerVlan) | echo;
  key[k.PORTS] = (flow.sourcePort << 16) | flow.targetPort;
  key[k.SOURCE] = flow.source[0];
  key[k.TARGET] = flow.target[0];
  key.set(flow.source.subarray(1), k.SOURCE_REST);
  key.set(flow.target.subarray(1), k.TARGET_REST);
}

export class Takeover {
  private readonly parts: Parts;
  private readonly key: k.Key = k.newKey();
  private readonly leaving: k.Key = k.newKey();
  private readonly opposite: k.Key = k.newKey();

  constructor(parts: Parts) {
    this.parts = parts;
  }

  /** Returns the entry's flow, or `NONE` if it must go. */
  adopt(description: FlowDescription, lastSeen: number): number {
    const { context, hops, sessions } = this.parts;
    const { table } = sessions;
    const hop = hops.at(description.hop);
    if (description.hop === AS_IT_CAME ? !context.policy.bridges : !hop) return row.NONE;
    // The carrier ended with the earlier daemon.
    if (description.from >= SELF && !context.policy.tunnels.has(description.from)) return row.NONE;
    if (description.to >= SELF) return row.NONE;
    keyOf(this.key, description);
    let flow = table.find(this.key);
    if (flow === row.NONE) flow = this.rebuild(description, lastSeen);
    else if (table.get(flow >>> 1, row.SERIAL) !== (description.memo[SERIAL] | 0)) return row.NONE;
    if (flow === row.NONE) return flow;
    table.deadlines[flow >>> 1] = Math.max(table.deadlines[flow >>> 1], lastSeen + description.idleMs);
    if (hop) sessions.setHop(flow, hop);
    return flow;
  }

  private rebuild(description: FlowDescription, lastSeen: number): number {
    const { paths, sessions } = this.parts;
    const { table } = sessions;
    const { key, leaving, opposite } = this;
    const { memo, isReply, family, protocol } = description;
    leaving.set(key);
    if (description.hop !== AS_IT_CAME) {
      leaving[k.SOURCE] = description.newSource;
      leaving[k.TARGET] = description.newTarget;
      leaving[k.PORTS] = (description.newSourcePort << 16) | description.newTargetPort;
    }
    k.reverseKey(opposite, description.to, leaving);
    const [first, reply] = isReply ? [opposite, key] : [key, opposite];
    if (table.find(opposite) !== row.NONE || table.count === table.capacity) return row.NONE;

    const session = sessions.add(first, reply, memo[SERIAL]);
    const icmpType = k.isIcmp(protocol) ? (family === 4 ? ECHO : V6_ECHO) : 0;
    table.set(session, row.FLAGS, (memo[FLAGS_AND_TOS] & KEPT_FLAGS) | row.OFFERED);
    table.set(session, row.FIRST_PACKET, packDetail(memo[FLAGS_AND_TOS] >>> TOS_SHIFT, icmpType));
    sessions.setFilter(session, sessions.filters.idOfHash(memo[FILTER_HASH]));
    table.set(session, row.OPENED_AT, memo[OPENED_AT]);
    table.set(session, row.TIMEOUT + (table.has(session, row.ESTABLISHED) ? 1 : 0), packTimeout(description.idleMs));
    paths.holdPorts(session);
    sessions.lanes.place(session);
    sessions.renew(session, lastSeen);
    return session * 2 + (isReply ? 1 : 0);
  }
}
