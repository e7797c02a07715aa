/** Packets that belong to a session, and ICMP errors about them. */

import type { Mac } from '../wire/address.ts';
import { macOf, read16, readWord } from '../wire/bytes.ts';
import { seal } from '../wire/checksum.ts';
import { NOT_ICMP } from '../wire/icmp.ts';
import * as n from '../wire/numbers.ts';
import { Packet } from '../wire/packet.ts';
import { readQuote } from '../wire/read.ts';
import { setEndpoints } from '../wire/rewrite.ts';
import type { Arrival } from './arrival.ts';
import type { DropReason } from './counters.ts';
import { otherSide } from './decision.ts';
import { isDhcpPort } from './dhcp.ts';
import * as k from './key.ts';
import { markOf } from './lanes.ts';
import type { NextHop } from './next-hops.ts';
import type { Parts } from './parts.ts';
import { Whereabouts } from './routes.ts';
import { LAN, SELF } from './rules.ts';
import * as row from './session-table.ts';
import { isClosed } from './timeouts.ts';
import { isFromCarrier } from './tunnels.ts';

function isEchoOrReply({ family, icmpType: type }: Packet): boolean {
  return family === 4 ? type === n.ECHO || type === n.ECHO_REPLY : type === n.V6_ECHO || type === n.V6_ECHO_REPLY;
}

/** Whether the flow cache could treat the like of this packet just as the engine does. */
function isPlain({ packet, fragments, side }: Arrival): boolean {
  if (fragments || packet.hasOptions || packet.hasGroupMac || packet.tcpFlags & (n.SYN | n.FIN | n.RST)) return false;
  if (packet.icmpRole !== NOT_ICMP) return isEchoOrReply(packet);
  if (packet.protocol !== n.UDP) return true;
  // The next question on the same ports may be for the appliance's name.
  return !isDhcpPort(packet.targetPort) && !(side === LAN && packet.targetPort === n.DNS_PORT);
}

export class SessionTraffic {
  /** The flow of the packet last forwarded, its next hop if it was routed, and the endpoints that it left with. */
  flow = row.NONE;
  hop: NextHop | undefined;
  readonly leaving: k.Key = k.newKey();
  /** The two parts of the MAC that it was sent to, which routing overwrites. */
  private macHigh = 0;
  private macLow = 0;
  private readonly parts: Parts;
  private readonly quote = new Packet();
  private readonly quotedKey: k.Key = k.newKey();

  constructor(parts: Parts) {
    this.parts = parts;
  }

  get targetMac(): Mac {
    return macOf(this.macHigh, this.macLow);
  }

  /** The flow that the packet belongs to, or `NONE`. A session that the packet shows to be over is ended. */
  flowOf(arrival: Arrival): number {
    const { sessions } = this.parts;
    const flow = sessions.find(arrival.key);
    if (flow === row.NONE) return flow;
    const flags = sessions.table.get(flow >>> 1, row.FLAGS);
    const isReopened = isClosed(flags) && arrival.packet.opensConnection;
    const isMisdirected = (flags & (row.ANSWERED | row.BY_SUBNET)) === row.BY_SUBNET && this.isOnWrongSide(flow);
    if (!isReopened && !isMisdirected && this.keepsPath(flow, arrival.key, arrival.isToOurMac)) return flow;
    sessions.end(flow >>> 1);
    return row.NONE;
  }

  forward(flow: number, arrival: Arrival, isFirst: boolean): void {
    const { context, sessions } = this.parts;
    const barrier = isFirst ? undefined : this.barrierTo(flow, arrival);
    if (barrier) context.drop(barrier);
    if (barrier || !sessions.track(flow, arrival)) return;
    this.macHigh = read16(arrival.packet.bytes, arrival.packet.start);
    this.macLow = readWord(arrival.packet.bytes, arrival.packet.start + 2);
    sessions.table.readLeaving(this.leaving, flow);
    if (this.send(flow, arrival) && !isFirst && context.observer) this.offer(flow, arrival);
  }

  /** Forwards an ICMP error that quotes a session's packet (RFC 5508 section 4). Returns whether it did quote one. */
  takeError(arrival: Arrival): boolean {
    const { context, sessions } = this.parts;
    const { packet, key, side } = arrival;
    const { quote, quotedKey, leaving } = this;
    if (readQuote(quote, packet) || quote.isFragment) return false;
    k.readKey(leaving, side, quote);
    k.reverseKey(quotedKey, side, leaving);
    const isToQuotedSender =
      packet.bytes.compare(
        packet.bytes,
        quote.sourceAt,
        quote.targetAt,
        packet.targetAt,
        packet.targetAt + packet.addressBytes,
      ) === 0;
    const flow = isToQuotedSender ? sessions.find(quotedKey) : row.NONE;
    if (flow === row.NONE || !this.keepsPath(flow, quotedKey, arrival.isToOurMac)) return false;

    const isSteered = sessions.table.has(flow >>> 1, row.STEERED);
    const isRoutedRedirect = packet.family === 4 && packet.icmpType === n.REDIRECT && (isSteered || arrival.isToOurMac);
    const fault = packet.hasGoodTransportChecksum ? this.barrierTo(flow, arrival) : 'bad-checksum';
    if (fault || isRoutedRedirect) {
      context.drop(fault ?? 'not-routable');
      return true;
    }
    context.counts['related-errors']++;
    sessions.table.readLeaving(leaving, flow);
    if (isSteered) {
      setEndpoints(quote, leaving[k.TARGET], leaving[k.SOURCE], (leaving[k.PORTS] << 16) | (leaving[k.PORTS] >>> 16));
      seal(packet.bytes, packet.transport + 2, packet.transport, packet.packetEnd);
    }
    // A router keeps its own address, unless it is on the side that the translation hides.
    if (leaving[k.SOURCE] === quotedKey[k.SOURCE]) leaving[k.SOURCE] = key[k.SOURCE];
    this.send(flow, arrival);
    return true;
  }

  /**
   * A session that began by stealth has met neither the routes nor NAT. When its host first sends it to the appliance's
   * MAC, it goes on only if routing would send it out of the same side untranslated.
   */
  private keepsPath(flow: number, key: k.Key, isToOurMac: boolean): boolean {
    const { context, decision, sessions } = this.parts;
    const { table } = sessions;
    const session = flow >>> 1;
    if (!isToOurMac || flow & 1 || table.has(session, row.CAME_ROUTED | row.STEERED) || !k.isRoutable(key)) return true;
    const fault = decision.decide(context.policy, key, table.get(session, row.FIRST_PACKET), true);
    if (fault || decision.isSteered || decision.way.exit !== table.sideOf(flow + 1)) return false;
    table.raise(session, row.CAME_ROUTED);
    return true;
  }

  private barrierTo(flow: number, arrival: Arrival): DropReason | undefined {
    const { forwarder, sessions } = this.parts;
    const { table } = sessions;
    const isSteered = table.has(flow >>> 1, row.STEERED);
    if (arrival.isToOurMac) return isSteered || k.isRoutable(arrival.key) ? undefined : 'not-routable';
    const exit = table.sideOf(flow ^ 1);
    if (isSteered) return exit !== SELF && forwarder.isOverheard(arrival) ? 'same-side' : undefined;
    return exit === otherSide(arrival.side) ? forwarder.barrierTo(arrival) : 'same-side';
  }

  private send(flow: number, arrival: Arrival): boolean {
    const { context, forwarder, paths, sessions } = this.parts;
    const flags = sessions.table.get(flow >>> 1, row.FLAGS);
    this.hop = undefined;
    arrival.mark = markOf(sessions.lanes.tagOf(flow >>> 1), arrival.packet);
    if (!arrival.isToOurMac && !(flags & row.STEERED)) return forwarder.bridge(arrival);
    this.hop = paths.hopOf(flow);
    if (!this.hop) {
      context.drop('no-route');
      return false;
    }
    const isSent = forwarder.route(arrival, this.leaving, this.hop, flags);
    if (this.hop.queue.length === 1 && flags & row.BY_SUBNET && (flow & 1) === 0) this.seekOnOtherSide(this.hop);
    return isSent;
  }

  /** A target in subnets on both sides is tried on the first. If it is on the other, `isOnWrongSide` will tell. */
  private seekOnOtherSide({ side, address }: NextHop): void {
    const { context, neighbours } = this.parts;
    if (Whereabouts.isAmbiguous(context.policy, address)) neighbours.request(otherSide(side), address);
  }

  private isOnWrongSide(flow: number): boolean {
    const { sessions, whereabouts } = this.parts;
    const hop = sessions.hopOf(flow);
    return hop !== undefined && hop.queue.length > 0 && whereabouts.sideOf(hop.address) === otherSide(hop.side);
  }

  private offer(flow: number, arrival: Arrival): void {
    const { context, hops, sessions } = this.parts;
    const { table } = sessions;
    const { hop } = this;
    const flags = table.get(flow >>> 1, row.FLAGS);
    const isEstablished = (flags & row.ESTABLISHED) !== 0;
    if (!isPlain(arrival) || isClosed(flags) || (arrival.packet.protocol === n.TCP && !isEstablished)) return;
    if (hop && (arrival.packet.vlanCount > 0 || !hops.isResolved(hop))) return;
    if (hop === hops.self || flags & row.BORROWS_ADDRESS || (arrival.side === SELF && !isFromCarrier(arrival.key)))
      return;
    // Its replies come out of the engine's own loop.
    if (sessions.hopOf(flow ^ 1) === hops.loop) return;
    table.raise(flow >>> 1, row.OFFERED);
    this.flow = flow;
    context.observer?.forwarded(flow, isEstablished, table.packets(flow));
  }
}
