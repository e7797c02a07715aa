/** The engine's side of the flow cache: describes flows and refusals to it, and is told what it has carried. */

import type { Mac } from '../wire/address.ts';
import type { Arrival } from './arrival.ts';
import * as k from './key.ts';
import { AS_IT_CAME, type FlowAccess, FlowDescription, type Hop, type KeyWatcher, type Refusal } from './offload.ts';
import type { Parts } from './parts.ts';
import { NOTIFY } from './policy.ts';
import type { Task } from './ports.ts';
import { regionOfDrop } from './refusal.ts';
import { isTunnel } from './rules.ts';
import type { SessionTraffic } from './session-traffic.ts';
import { Takeover, writeMemo } from './takeover.ts';
import { idleLimitMs } from './timeouts.ts';

const SESSIONS_PER_STEP = 4096;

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
  private readonly takeover: Takeover;

  constructor(parts: Parts, traffic: SessionTraffic) {
    this.parts = parts;
    this.traffic = traffic;
    this.takeover = new Takeover(parts);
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
    into.idleMs = idleLimitMs(sessions.table, session);
    writeMemo(into.memo, sessions, session);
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
    return this.takeover.adopt(description, lastSeen);
  }
}
