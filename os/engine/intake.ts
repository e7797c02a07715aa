/** Sorts each frame: checks it, makes it whole, and hands it to the step that deals with its kind. */

import { isMacOf, read16, read32, readWord } from '../wire/bytes.ts';
import { ERROR, isMulticastListener, isNeighbourDiscovery } from '../wire/icmp.ts';
import * as n from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import { readFrame } from '../wire/read.ts';
import { isIn, isNoHost, THIS_NETWORK } from './addresses.ts';
import { ArpTraffic } from './arp.ts';
import type { Arrival } from './arrival.ts';
import type { DropReason } from './counters.ts';
import { isDhcpPort } from './dhcp.ts';
import { FirstPacket } from './first-packet.ts';
import { readKey } from './key.ts';
import { answerOwnName } from './own-name.ts';
import type { Parts } from './parts.ts';
import { Reassembly } from './reassembly.ts';
import type { Ping } from './reports.ts';
import { isTunnel, LAN, SELF, type Side } from './rules.ts';
import { NONE } from './session-table.ts';
import { SessionTraffic } from './session-traffic.ts';
import { admitsSource } from './tunnels.ts';

function isGroup(packet: Packet): boolean {
  return packet.hasMulticastTarget || packet.isBroadcast;
}

/** RFC 1122 section 3.2.1.3 and RFC 4291 section 2.5. A host with no address yet may speak only to a group. */
function hasImpossibleSource(packet: Packet): boolean {
  const { bytes, sourceAt } = packet;
  const first = readWord(bytes, sourceAt);
  if (packet.family === 4) return isNoHost(first) && !(isIn(THIS_NETWORK, first) && isGroup(packet));
  if (first !== 0) return bytes[sourceAt] === 0xff;
  const isLow = readWord(bytes, sourceAt + 4) === 0 && readWord(bytes, sourceAt + 8) === 0;
  const last = readWord(bytes, sourceAt + 12);
  return isLow && (last === 1 || (last === 0 && !isGroup(packet)));
}

/** What a link needs in order to work. Each must have the marks that keep it from coming from afar. */
function isLinkControl({ packet, fragments }: Arrival): boolean {
  if (fragments) return false;
  if (packet.protocol === n.IGMP) return packet.family === 4 && packet.hasMulticastTarget;
  if (packet.protocol !== n.ICMPV6) return false;
  // RFC 4861 section 6.1, and RFC 3810 section 5.
  if (isNeighbourDiscovery(packet.icmpType)) return packet.ttl === 255;
  const prefix = read16(packet.bytes, packet.sourceAt);
  return isMulticastListener(packet.icmpType) && packet.hasMulticastTarget && (prefix >>> 6 === 0x3fa || prefix === 0);
}

export class Intake {
  readonly arp: ArpTraffic;
  readonly reassembly: Reassembly;
  readonly traffic: SessionTraffic;
  private readonly parts: Parts;
  private readonly firstPacket: FirstPacket;

  constructor(parts: Parts) {
    this.parts = parts;
    this.arp = new ArpTraffic(parts);
    this.reassembly = new Reassembly(parts.context);
    this.traffic = new SessionTraffic(parts);
    this.firstPacket = new FirstPacket(parts);
  }

  receive(side: Side, bytes: Buffer, start: number, length: number): void {
    const { context, arrival } = this.parts;
    const { packet } = arrival;
    context.counts.received++;
    const fault = this.read(side, bytes, start, length) ?? (side >= SELF ? this.checkInner() : this.checkLink());
    if (fault) context.drop(fault);
    else if (packet.family === 0) this.takeOtherType(arrival);
    else if (hasImpossibleSource(packet)) context.drop('impossible-source');
    else if (!packet.isFragment || this.reassembly.add(arrival)) this.takePacket(arrival);
  }

  /** Takes the frames that the engine has sent to itself. They may belong to sessions, but start none. */
  drainLoopback(): void {
    const { context, arrival } = this.parts;
    const { packet } = arrival;
    for (let next = context.loopback.shift(); next; next = context.loopback.shift()) {
      if (this.read(next.side, next.frame, 0, next.frame.length)) continue;
      if (packet.isFragment && !this.reassembly.add(arrival)) continue;
      readKey(arrival.key, next.side, packet);
      if (!this.takeInSession(arrival)) context.drop('untranslatable');
    }
  }

  /** Takes the appliance's own frames that have waited to learn their target's side. */
  drainLanSearch(): void {
    const { released } = this.parts.lanSearch;
    for (let frame = released.shift(); frame; frame = released.shift()) this.receive(SELF, frame, 0, frame.length);
  }

  /** Returns whether it was sent. */
  ping(ping: Ping): boolean {
    const { arrival, pings, sessions } = this.parts;
    const frame = pings.begin(ping);
    this.read(SELF, frame, 0, frame.length);
    if (isGroup(arrival.packet)) return false;
    readKey(arrival.key, SELF, arrival.packet);
    const earlier = sessions.find(arrival.key);
    if (earlier !== NONE) sessions.end(earlier >>> 1);
    const isPinned = ping.side !== undefined || ping.gateway !== undefined;
    if (!isPinned && this.parts.lanSearch.holds(arrival)) return true;
    const flow = this.firstPacket.take(arrival, ping);
    if (flow !== NONE) this.traffic.forward(flow, arrival, true);
    return flow !== NONE;
  }

  private read(side: Side, bytes: Buffer, start: number, length: number): DropReason | undefined {
    const { arrival } = this.parts;
    arrival.side = side;
    arrival.fragments = undefined;
    arrival.mark = 0;
    arrival.isToOurMac = true;
    return readFrame(arrival.packet, bytes, start, length);
  }

  private checkInner(): DropReason | undefined {
    const { packet, side } = this.parts.arrival;
    if (packet.family !== 4 || !packet.isNative || isGroup(packet)) return 'not-routable';
    const source = read32(packet.bytes, packet.sourceAt);
    return isTunnel(side) && !admitsSource(this.parts.context.policy, side, source) ? 'tunnel-source' : undefined;
  }

  private checkLink(): DropReason | undefined {
    const { context, arrival, macs } = this.parts;
    const { packet, side } = arrival;
    const { bytes, start } = packet;
    const port = context.ports[side];
    if (!packet.hasHostSourceMac || isMacOf(bytes, start + 6, port)) return 'impossible-source';
    macs.learn(bytes, start + 6, side);
    arrival.isToOurMac = isMacOf(bytes, start, port);
    return undefined;
  }

  private takeOtherType(arrival: Arrival): void {
    const { context, forwarder } = this.parts;
    const { stealth } = context.policy;
    const { etherType: type, isPppControl, hasBroadcastMac } = arrival.packet;
    // IEEE 802.3 frames and PPP's data protocols can carry IP in ways that no filter reads.
    const mayBeListed = type >= n.FIRST_ETHERTYPE && type !== n.TYPE_PPPOE_SESSION;
    const isListed = mayBeListed && stealth.passEthertypes.some(([first, last]) => first <= type && type <= last);
    if (type === n.TYPE_ARP) this.takeArp(arrival);
    else if (!isPppControl && !isListed) context.drop('frame-type');
    else if (hasBroadcastMac && !stealth.broadcasts) context.drop('broadcast');
    else forwarder.tryBridge(arrival);
  }

  private takeArp(arrival: Arrival): void {
    this.arp.receive(arrival);
    // At once, or later packets would overtake those that have waited for this answer.
    this.drainLanSearch();
  }

  private takePacket(arrival: Arrival): void {
    const { context, forwarder } = this.parts;
    const { packet, side } = arrival;
    readKey(arrival.key, side, packet);
    if (packet.protocol === n.UDP && side < SELF && this.takeService(arrival)) return;
    if (packet.protocol === n.ICMPV6 && packet.icmpType === n.V6_ROUTER_ADVERTISEMENT && side === LAN) {
      context.drop('router-advertisement');
    } else if (isLinkControl(arrival)) {
      forwarder.tryBridge(arrival);
    } else if (isGroup(packet)) {
      this.takeGroup(arrival);
    } else if (!this.takeInSession(arrival)) {
      if (side === SELF && this.parts.lanSearch.holds(arrival)) return;
      const flow = this.firstPacket.take(arrival);
      if (flow !== NONE) this.traffic.forward(flow, arrival, true);
    }
  }

  private takeInSession(arrival: Arrival): boolean {
    if (arrival.packet.icmpRole === ERROR) return this.traffic.takeError(arrival);
    const flow = this.traffic.flowOf(arrival);
    if (flow !== NONE) this.traffic.forward(flow, arrival, false);
    return flow !== NONE;
  }

  /** DHCP, and the question for the appliance's name. Returns whether the packet is done with. */
  private takeService(arrival: Arrival): boolean {
    const { context, answers, dhcp, forwarder } = this.parts;
    const { packet } = arrival;
    if (packet.targetPort === n.DNS_PORT) {
      const { lanAddress } = context.policy.stealth;
      const mayAsk = arrival.side === LAN && lanAddress !== undefined && !isGroup(packet);
      const answer = mayAsk ? answerOwnName(packet, lanAddress) : undefined;
      if (!answer) return false;
      context.counts['name-answers']++;
      answers.standIn(arrival, answer);
      return true;
    }
    if (!isDhcpPort(packet.targetPort)) return false;
    const isOwn = dhcp.takeOwn(arrival);
    if (!arrival.isToOurMac && dhcp.isAwaited(arrival)) {
      if (forwarder.tryBridge(arrival)) context.counts['dhcp-answers']++;
      return true;
    }
    return isOwn && (!packet.isBroadcast || this.barrierToBroadcast(arrival) !== undefined);
  }

  private barrierToBroadcast({ packet, side }: Arrival): DropReason | undefined {
    const { subnets, stealth } = this.parts.context.policy;
    const isRoutedLink = packet.isNative && subnets.some((subnet) => subnet.side === side && !subnet.stealth);
    return isRoutedLink || !stealth.broadcasts ? 'broadcast' : undefined;
  }

  private takeGroup(arrival: Arrival): void {
    const { context, forwarder } = this.parts;
    const { packet, side } = arrival;
    const { isBroadcast } = packet;
    const isOnSubnet =
      packet.family === 4 && packet.isNative && context.policy.subnets.some((subnet) => subnet.side === side);
    if (isBroadcast && isOnSubnet) this.firstPacket.takeOwnBroadcast(arrival);
    const barrier = (isBroadcast ? this.barrierToBroadcast(arrival) : undefined) ?? forwarder.barrierTo(arrival);
    if (barrier) context.drop(barrier);
    else this.firstPacket.takeGroup(arrival);
  }
}
