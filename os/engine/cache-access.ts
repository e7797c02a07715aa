/** The engine's side of the flow cache: describing flows and refusals to it, and taking its entries over after a restart. */

import type { Mac } from '../wire/address.ts';
import { ECHO, V6_ECHO } from '../wire/numbers.ts';
import type { Arrival } from './arrival.ts';
import { packDetail } from './decision.ts';
import * as k from './key.ts';
import { AS_IT_CAME, type FlowAccess, FlowDescription, type Hop, type KeyWatcher, type Refusal } from './offload.ts';
import type { Parts } from './parts.ts';
import { NOTIFY } from './policy.ts';
import type { Task } from './ports.ts';
import { regionOfDrop } from './refusal.ts';
import { isTunnel, SELF } from './rules.ts';
import * as row from './session-table.ts';
import type { SessionTraffic } from './session-traffic.ts';
import { idleLimitMs, packTimeout } from './timeouts.ts';

// A memo's words. Their layout is part of what the cache's layout version stands for.
const FLAGS_AND_TOS = 0;
const FILTER_HASH = 1;
const SERIAL = 2;
const OPENED_AT = 3;
const TOS_SHIFT = 24;
const KEPT_FLAGS = ((1 << TOS_SHIFT) - 1) & ~(row.HOLDS_PORT * 3) & ~(row.ACK_SENT * 3);

const SESSIONS_PER_STEP = 4096;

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

function describeArrival({ packet, key, side }: Arrival, targetMac: Mac, into: FlowDescription): void {
  into.from = side;
  into.targetMac = targetMac;
  into.vlanCount = packet.vlanCount;
  into.outerVlan = packet.outerVlan;
  into.innerVlan = packet.innerVlan;
  into.pppoe = packet.pppoe;
  into.family = packet.family === 4 ? 4 : 6;
  into.protocol = packet.protocol;
  k.spreadAddress(into.source, 0, key, k.SOURCE);
  k.spreadAddress(into.target, 0, key, k.TARGET);
  into.sourcePort = k.sourcePortOf(key);
  into.targetPort = k.targetPortOf(key);
}

export class CacheAccess implements FlowAccess {
  private readonly parts: Parts;
  private readonly traffic: SessionTraffic;
  private readonly key: k.Key = k.newKey();
  private readonly leaving: k.Key = k.newKey();
  private readonly opposite: k.Key = k.newKey();

  constructor(parts: Parts, traffic: SessionTraffic) {
    this.parts = parts;
    this.traffic = traffic;
  }

  get bridgesDiscovery(): boolean {
    const { bridges, stealth, subnets } = this.parts.context.policy;
    return bridges && stealth.unknownArp && subnets.every((subnet) => subnet.stealth || isTunnel(subnet.side));
  }

  get hasLanes(): boolean {
    return this.parts.context.policy.shapes !== undefined;
  }

  describe(into: FlowDescription): void {
    const { arrival, sessions } = this.parts;
    const { flow, hop, leaving, targetMac } = this.traffic;
    const { table } = sessions;
    const session = flow >>> 1;
    into.isReply = (flow & 1) === 1;
    describeArrival(arrival, targetMac, into);

    into.to = k.sideOf(leaving);
    into.hop = hop?.index ?? AS_IT_CAME;
    into.newSource = k.sourceOf(leaving);
    into.newTarget = k.targetOf(leaving);
    into.newSourcePort = k.sourcePortOf(leaving);
    into.newTargetPort = k.targetPortOf(leaving);

    into.lane = sessions.lanes.tagOf(session);
    into.idleMs = idleLimitMs(table, session);
    into.memo[FLAGS_AND_TOS] =
      (table.get(session, row.FLAGS) & KEPT_FLAGS) | (table.get(session, row.FIRST_PACKET) << TOS_SHIFT);
    into.memo[FILTER_HASH] = sessions.filters.hashOf(table.get(session, row.FILTER));
    into.memo[SERIAL] = table.get(session, row.SERIAL);
    into.memo[OPENED_AT] = table.get(session, row.OPENED_AT);
  }

  credit(flow: number, packets: number, bytes: number, lastSeen: number, end: number, ack: number): void {
    this.parts.sessions.credit(flow, packets, bytes, lastSeen, end, ack);
  }

  proveRefusal(): Refusal | undefined {
    const { arrival, context, decision, sessions } = this.parts;
    const region = regionOfDrop(this.parts);
    if (!region) return undefined;
    const packet = new FlowDescription();
    describeArrival(arrival, arrival.packet.targetMac, packet);
    const filter = sessions.filters.idOfRow(decision.filter);
    const notifies = (context.policy.filters.options[decision.filter] & NOTIFY) !== 0;
    return { packet, sourceMac: arrival.packet.sourceMac, region, filter, notifies };
  }

  creditDrops({ filter, notifies }: Pick<Refusal, 'filter' | 'notifies'>, packets: number, bytes: number): void {
    const { context, sessions } = this.parts;
    sessions.filters.countMatch(filter, packets);
    sessions.filters.countTraffic(filter, packets, bytes);
    context.counts['filter-drop'] += packets;
    if (notifies) context.counts['notices-limited'] += packets;
  }

  *watchKeys(watcher: KeyWatcher): Task<void> {
    const { table } = this.parts.sessions;
    table.watcher = watcher;
    for (let session = 0; session < table.extent; session++) {
      if (table.isLive(session)) {
        watcher.add(table.words, table.keyAt(2 * session));
        watcher.add(table.words, table.keyAt(2 * session + 1));
      }
      if (session % SESSIONS_PER_STEP === SESSIONS_PER_STEP - 1) yield;
    }
  }

  unwatchKeys(): void {
    this.parts.sessions.table.watcher = undefined;
  }

  adoptHop(index: number, hop: Hop): void {
    this.parts.hops.adopt(index, hop);
  }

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
    table.set(session, row.FILTER, sessions.filters.idOfHash(memo[FILTER_HASH]));
    table.set(session, row.OPENED_AT, memo[OPENED_AT]);
    table.set(session, row.TIMEOUT + (table.has(session, row.ESTABLISHED) ? 1 : 0), packTimeout(description.idleMs));
    paths.holdPorts(session);
    sessions.lanes.place(session);
    sessions.renew(session, lastSeen);
    return session * 2 + (isReply ? 1 : 0);
  }
}
