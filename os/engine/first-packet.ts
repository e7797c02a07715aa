/** A packet that belongs to no session: it is decided, and then refused, passed alone or given a session. */

import { NOT_ICMP, QUERY } from '../wire/icmp.ts';
import { NETWORK_UNREACHABLE, TCP, UNREACHABLE } from '../wire/numbers.ts';
import { isInner, isOwn, NO_ADDRESS } from './addresses.ts';
import { isEcho } from './answers.ts';
import type { Arrival } from './arrival.ts';
import type { DropReason } from './counters.ts';
import { isForSelf, otherSide, packDetail } from './decision.ts';
import { isServiceTagged } from './forwarder.ts';
import * as k from './key.ts';
import { markOf } from './lanes.ts';
import type { Parts } from './parts.ts';
import { PING_SOURCE } from './ping.ts';
import { actionOf, allows, BYPASS, NOTIFY, SYN_ONLY } from './policy.ts';
import type { Ping } from './reports.ts';
import { INNER, SELF, WAN } from './rules.ts';
import * as row from './session-table.ts';
import { isConsole } from './sessions.ts';
import { tunnelCarriedBy } from './tunnels.ts';

function detailOf({ packet }: Arrival): number {
  return packDetail(packet.tos, packet.icmpType);
}

export class FirstPacket {
  private readonly parts: Parts;

  constructor(parts: Parts) {
    this.parts = parts;
  }

  /** Returns the new session's first flow, for the caller to forward the packet by; or `NONE` when all is done. */
  take(arrival: Arrival, ping?: Ping): number {
    const { context, decision, answers, dhcp } = this.parts;
    const { packet, key } = arrival;
    const fault =
      this.barrierTo(arrival) ?? decision.decide(context.policy, key, detailOf(arrival), arrival.isToOurMac, ping);
    if (fault === 'no-route') answers.error(arrival, UNREACHABLE, NETWORK_UNREACHABLE);
    if (fault) return this.drop(fault);
    if (!this.judge(arrival)) return row.NONE;

    const startsSession = packet.icmpRole === NOT_ICMP || packet.icmpRole === QUERY;
    if (decision.isSteered) return startsSession ? this.open(arrival) : this.drop('untranslatable');
    const isDhcp = decision.isStealth && dhcp.noteRequest(arrival);
    if (startsSession && !isDhcp && !(context.policy.filters.options[decision.filter] & BYPASS))
      return this.open(arrival);
    this.passAlone(arrival);
    return row.NONE;
  }

  /** A broadcast or multicast that may cross. Its answers come from other addresses, so a session would be no use. */
  takeGroup(arrival: Arrival): void {
    const { context, decision, dhcp } = this.parts;
    decision.decideGroup(context.policy, arrival.key, detailOf(arrival), otherSide(arrival.side));
    if (!this.judge(arrival)) return;
    dhcp.noteRequest(arrival);
    this.passAlone(arrival);
  }

  /** The appliance's copy of a broadcast on one of its subnets. Only a ping is of use to it. */
  takeOwnBroadcast(arrival: Arrival): void {
    const { context, decision, answers } = this.parts;
    if (!isEcho(arrival.packet)) return;
    decision.decideGroup(context.policy, arrival.key, detailOf(arrival), SELF);
    if (allows(context.policy, decision.filter)) answers.answerBroadcastPing(arrival);
  }

  private drop(reason: DropReason): number {
    this.parts.context.drop(reason);
    return row.NONE;
  }

  private barrierTo(arrival: Arrival): DropReason | undefined {
    const { context, forwarder } = this.parts;
    const { key, side } = arrival;
    const source = k.sourceOf(key);
    if (side === SELF) {
      const mayOpen = source === INNER.origin || source === PING_SOURCE || tunnelCarriedBy(context.policy, key);
      return mayOpen ? undefined : 'untranslatable';
    }
    if (!k.isIpv6(key) && isInner(source)) return 'impossible-source';
    if (k.isRoutable(key) && isOwn(context.policy, side, source)) return 'impossible-source';
    return arrival.isToOurMac || isForSelf(context.policy, key) ? undefined : forwarder.barrierTo(arrival);
  }

  /** Carries out the filter's verdict. Returns whether the packet may go on. */
  private judge(arrival: Arrival): boolean {
    const { context, decision, sessions, answers } = this.parts;
    const { packet } = arrival;
    const options = context.policy.filters.options[decision.filter];
    const action = actionOf(context.policy, decision.filter);
    const filter = sessions.filters.idOfRow(decision.filter);
    if (action === 'allow' && options & SYN_ONLY && packet.protocol === TCP && !packet.opensConnection) {
      context.drop('not-syn');
      return false;
    }
    sessions.filters.countMatch(filter);
    if (options & NOTIFY && context.mayNotify(arrival.side)) this.notify(arrival);
    if (action === 'allow') return true;
    sessions.filters.countTraffic(filter, arrival.frameCount, arrival.wireBytes);
    context.drop(action === 'drop' ? 'filter-drop' : action === 'reject' ? 'filter-reject' : 'filter-bounce');
    if (action === 'drop' && arrival.side === WAN) context.observer?.dropped();
    if (action === 'reject') answers.reject(arrival);
    if (action === 'bounce') answers.bounce(arrival);
    return false;
  }

  private notify({ key, packet, side }: Arrival): void {
    const { context, decision } = this.parts;
    const to = decision.way.exit;
    const endpoints = k.endpointsOf(to === SELF ? key : decision.delivered);
    context.output.event({
      kind: 'verdict',
      filter: context.policy.filters.names[decision.filter],
      action: actionOf(context.policy, decision.filter),
      packet: {
        ...endpoints,
        source: side === SELF && decision.newSource !== NO_ADDRESS ? decision.newSource : endpoints.source,
        from: side,
        to,
        protocol: packet.protocol,
        icmpType: packet.icmpRole === NOT_ICMP ? undefined : packet.icmpType,
        vlans: k.vlansOf(key),
      },
    });
  }

  private passAlone(arrival: Arrival): void {
    const { context, decision, sessions, paths, forwarder } = this.parts;
    sessions.filters.countTraffic(sessions.filters.idOfRow(decision.filter), arrival.frameCount, arrival.wireBytes);
    arrival.mark = markOf(decision.laneIn(context.policy), arrival.packet);
    const hop = decision.isStealth ? undefined : paths.decidedHop();
    if (decision.isStealth) forwarder.bridge(arrival);
    else if (hop) forwarder.route(arrival, arrival.key, hop, 0);
    else context.drop('neighbour-table-full');
  }

  private open(arrival: Arrival): number {
    const { context, decision, sessions, paths } = this.parts;
    const { table } = sessions;
    const { key, packet } = arrival;
    if (!sessions.makeRoom(key, isConsole(key, 0, decision.way.exit, decision.isPinned))) return row.NONE;
    const hop = decision.isStealth ? undefined : paths.decidedHop();
    if (!hop && !decision.isStealth) return this.drop('neighbour-table-full');
    if (!paths.findReplyKey(key)) return this.drop('session-clash');

    const session = sessions.add(key, paths.replyKey);
    const arrived = (arrival.isToOurMac ? row.CAME_ROUTED : 0) | (isServiceTagged(arrival) ? row.SERVICE_TAGGED : 0);
    table.set(session, row.FLAGS, arrived);
    table.set(session, row.FIRST_PACKET, detailOf(arrival));
    table.setArrivalMac(session, packet.bytes, packet.start + 6);
    sessions.putUnder(session, decision.filter);
    paths.assign(session, hop);
    context.counts['sessions-opened']++;
    return session * 2;
  }
}
