/** Moves sessions to the path that they would get today, when theirs is gone or a profile asks. */

import { ipPacket, ipv4Bytes, tcpSegment, unaddressedFrame } from '../wire/compose.ts';
import { ACK, RST, TCP } from '../wire/numbers.ts';
import { canReachRouter, isOwnOnLink, NO_ADDRESS, subnetHolding } from './addresses.ts';
import type { DropReason } from './counters.ts';
import { isForSelf } from './decision.ts';
import * as k from './key.ts';
import type { NextHop } from './next-hops.ts';
import type { Parts } from './parts.ts';
import { allows } from './policy.ts';
import { SELF, WAN } from './rules.ts';
import * as row from './session-table.ts';
import { isStranded, tunnelCarriedBy } from './tunnels.ts';

export class Rerouter {
  private readonly parts: Parts;
  private readonly key: k.Key = k.newKey();
  /** The session's packets as they leave today. */
  private readonly leaving: k.Key = k.newKey();

  constructor(parts: Parts) {
    this.parts = parts;
  }

  /** Without `always`, a session whose path is still possible keeps it. */
  review(session: number, always: boolean): void {
    const { context, sessions } = this.parts;
    const { table } = sessions;
    const { key, leaving } = this;
    k.copyKey(key, 0, table.words, table.keyAt(session * 2));
    table.readLeaving(leaving, session * 2);
    // An outer session that the peer opened would hold a tunnel to a dead line, and this end can open another.
    const mayReopen = always && k.sideOf(leaving) === SELF && tunnelCarriedBy(context.policy, key)?.peer !== undefined;
    if (mayReopen || isStranded(context.policy, key, leaving)) {
      sessions.end(session);
      return;
    }
    const isSteered = table.has(session, row.STEERED);
    // Either direction may have been crossing by stealth, which the engine now refuses.
    if (!context.policy.bridges && !isSteered && !always) sessions.withdraw(session);

    // A login keeps its address: it may be the one that has just taken the address away.
    const isLogin = k.sideOf(leaving) === SELF && k.protocolOf(key) === TCP;
    const isSpared = k.sideOf(key) === WAN || isLogin || table.has(session, row.PINNED);
    if (isSpared || !(isSteered || table.has(session, row.CAME_ROUTED))) return;
    if (always || !this.isPossible(session)) this.move(session);
  }

  private isPossible(session: number): boolean {
    const { context, hops, sessions } = this.parts;
    const { policy } = context;
    const hop = sessions.hopOf(session * 2);
    const source = k.sourceOf(this.leaving);
    if (k.sideOf(this.leaving) === SELF) return isForSelf(policy, this.key);
    if (hop === hops.bond && hops.bondMembers.length === 0) return false;
    if (hop?.kind === 'neighbour') {
      if (!canReachRouter(policy, hop.side, hop.address) || isOwnOnLink(policy, hop.side, hop.address)) return false;
    }
    if (sessions.table.has(session, row.BORROWS_ADDRESS)) return source === policy.stealth.wanAddress;
    if (source === k.sourceOf(this.key)) return !this.hasGainedNat(session);
    return isOwnOnLink(policy, k.sideOf(this.leaving), source);
  }

  /** Its subnet now says `nat`, and a stream that never pauses would otherwise show its private source for ever. */
  private hasGainedNat(session: number): boolean {
    const { context, decision } = this.parts;
    const { key, leaving } = this;
    if (k.sideOf(leaving) !== WAN || !subnetHolding(context.policy, k.sideOf(key), k.sourceOf(key))?.nat) return false;
    return !this.decideAfresh(session) && decision.newSource !== NO_ADDRESS;
  }

  private decideAfresh(session: number): DropReason | undefined {
    const { context, decision, sessions } = this.parts;
    const detail = sessions.table.get(session, row.FIRST_PACKET);
    return decision.decide(context.policy, this.key, detail, sessions.table.has(session, row.CAME_ROUTED));
  }

  private move(session: number): void {
    const { context, decision, paths, sessions } = this.parts;
    const { table } = sessions;
    const { key } = this;
    const fault = this.decideAfresh(session);
    const hop = fault || decision.isStealth ? undefined : paths.decidedHop();
    if (hop && this.isUnchanged(session, hop)) return;

    context.counts['sessions-rerouted']++;
    sessions.withdraw(session);
    const wasHidden = table.has(session, row.TRANSLATED) || k.sideOf(key) === SELF;
    const breaksTcp =
      k.protocolOf(key) === TCP && (wasHidden || (hop !== undefined && decision.newSource !== NO_ADDRESS));
    // The verdict was for one side, host and port.
    const needsVerdict = decision.way.exit !== k.sideOf(this.leaving) || !this.keepsTarget();
    const isRefused = needsVerdict && !allows(context.policy, decision.filter);
    sessions.releasePort(session * 2);
    sessions.releasePort(session * 2 + 1);
    if (!hop || breaksTcp || isRefused || !paths.findReplyKey(key, session)) {
      if (breaksTcp) this.resetInside(session);
      sessions.end(session);
      return;
    }
    table.replaceKey(session * 2 + 1, paths.replyKey);
    if (needsVerdict) sessions.putUnder(session, decision.filter);
    paths.assign(session, hop);
  }

  private isUnchanged(session: number, hop: NextHop): boolean {
    const { decision, sessions } = this.parts;
    const { leaving } = this;
    const source = decision.newSource === NO_ADDRESS ? k.sourceOf(this.key) : decision.newSource;
    const current = sessions.hopOf(session * 2);
    // A session that was taken over may not have needed its hop yet.
    const isSameHop = current ? hop === current : hop.side === k.sideOf(leaving);
    return isSameHop && source === k.sourceOf(leaving) && this.keepsTarget();
  }

  private keepsTarget(): boolean {
    const { delivered } = this.parts.decision;
    const { leaving } = this;
    const isSamePort = !k.hasPorts(k.protocolOf(leaving)) || k.targetPortOf(delivered) === k.targetPortOf(leaving);
    return isSamePort && k.targetOf(delivered) === k.targetOf(leaving);
  }

  /** Exactly the number that the inside host expects next, or it would only challenge the reset (RFC 5961). */
  private resetInside(session: number): void {
    const { neighbours, paths, sessions } = this.parts;
    const { table } = sessions;
    const { key } = this;
    const hop = paths.hopOf(session * 2 + 1);
    const [expected, sent] = [table.get(session, row.TCP_ACK), table.get(session, row.TCP_END)];
    const latest = table.packets(session * 2 + 1) > 0 ? table.get(session, row.TCP_END + 1) : expected;
    // Data that it has not acknowledged yet may or may not have reached it.
    for (const sequence of new Set([expected, latest])) {
      const reset = tcpSegment(k.targetPortOf(key), k.sourcePortOf(key), RST | ACK, sequence, sent);
      const packet = ipPacket(ipv4Bytes(k.targetOf(key)), ipv4Bytes(k.sourceOf(key)), reset);
      if (hop) neighbours.send(hop, unaddressedFrame(packet));
    }
  }
}
