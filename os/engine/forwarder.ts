/** Sends the packet in hand on: as it came, or rewritten to a next hop. */

import { read16, write16 } from '../wire/bytes.ts';
import { fragmentsOf } from '../wire/compose.ts';
import * as n from '../wire/numbers.ts';
import { clampMss, decrementTtl, setEndpoints } from '../wire/rewrite.ts';
import type { Answers } from './answers.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import type { DropReason } from './counters.ts';
import { otherSide } from './decision.ts';
import * as k from './key.ts';
import type { MacTable } from './mac-table.ts';
import type { Neighbours } from './neighbours.ts';
import { type NextHop, NO_MAC } from './next-hops.ts';
import { PING_SOURCE, type Pings } from './ping.ts';
import { SELF } from './rules.ts';
import { BORROWS_ADDRESS, SERVICE_TAGGED } from './session-table.ts';
import { largestWhole } from './tunnels.ts';

/** An Ethernet header, with no MACs yet, for a packet that leaves on these VLANs. */
function linkHeader(vlans: readonly number[], isServiceTagged: boolean): Buffer {
  const header = Buffer.alloc(n.ETHERNET_BYTES + vlans.length * n.TAG_BYTES);
  for (const [i, id] of vlans.entries()) {
    write16(header, 12 + i * n.TAG_BYTES, i === 0 && isServiceTagged ? n.TYPE_SERVICE_VLAN : n.TYPE_VLAN);
    write16(header, 14 + i * n.TAG_BYTES, id);
  }
  write16(header, header.length - 2, n.TYPE_IPV4);
  return header;
}

export function isServiceTagged({ packet }: Arrival): boolean {
  return read16(packet.bytes, packet.start + 12) === n.TYPE_SERVICE_VLAN;
}

export class Forwarder {
  private readonly context: Context;
  private readonly macs: MacTable;
  private readonly neighbours: Neighbours;
  private readonly answers: Answers;
  private readonly pings: Pings;

  constructor(context: Context, macs: MacTable, neighbours: Neighbours, answers: Answers, pings: Pings) {
    this.context = context;
    this.macs = macs;
    this.neighbours = neighbours;
    this.answers = answers;
    this.pings = pings;
  }

  /** The frame is between two hosts of one side, and the appliance only overhears it. */
  isOverheard({ packet, side, isToOurMac }: Arrival): boolean {
    return !isToOurMac && this.macs.sideOf(packet.bytes, packet.start) === side;
  }

  /** Why the frame may not cross by stealth, whatever it carries. */
  barrierTo(arrival: Arrival): DropReason | undefined {
    if (arrival.isToOurMac) return 'not-routable';
    if (this.isOverheard(arrival)) return 'same-side';
    return this.context.policy.bridges ? undefined : 'stealth-off';
  }

  /** Sends it to the other side unchanged, unless there is a barrier. Returns whether it went. */
  tryBridge(arrival: Arrival): boolean {
    const barrier = this.barrierTo(arrival);
    if (barrier) this.context.drop(barrier);
    return !barrier && this.bridge(arrival);
  }

  bridge({ packet, fragments, side, mark }: Arrival): boolean {
    const { context } = this;
    const exit = otherSide(side);

    const room = context.ports[exit].mtu + n.ETHERNET_BYTES + packet.vlanCount * n.TAG_BYTES;
    const size = fragments ? fragments.largest + packet.network - packet.start : packet.end - packet.start;
    if (size > room) {
      context.drop('too-big');
      return false;
    }
    context.counts.bridged++;
    if (!fragments) context.output.send(exit, packet.bytes, packet.start, size, mark);
    else for (const frame of fragments.frames) context.send(exit, frame, mark);
    return true;
  }

  /** Gives an IPv4 packet the endpoints and VLANs of `leaving`, and sends it. `flags` are its session's. */
  route(arrival: Arrival, leaving: k.Key, hop: NextHop, flags: number): boolean {
    const { context } = this;
    const { packet, fragments, side } = arrival;
    const isTransit = side !== SELF && hop.side !== SELF;
    const port = context.ports[hop.side];
    const { mtu } = port;
    const sender = flags & BORROWS_ADDRESS && side === SELF ? this.neighbours.owner : port;
    const length = packet.packetEnd - packet.network;
    const largest = fragments?.largest ?? length;
    if (hop.kind === 'tunnel' && !port.up) {
      context.drop('tunnel-down');
      return false;
    }
    if (isTransit && packet.ttl <= 1) return this.refuse(arrival, 'ttl-expired', n.TIME_EXCEEDED, 0, 0);
    const tunnel = hop.kind === 'tunnel' ? context.policy.tunnels.get(hop.side) : undefined;
    const room = tunnel && !packet.mayFragment ? largestWhole(tunnel) : mtu;
    if (largest > room && !packet.mayFragment && hop.side !== SELF) {
      return this.refuse(arrival, 'too-big', n.UNREACHABLE, n.FRAGMENTATION_NEEDED, room);
    }
    if (sender.mac === NO_MAC) return this.refuse(arrival, 'no-neighbour', n.UNREACHABLE, n.HOST_UNREACHABLE, 0);

    setEndpoints(packet, leaving[k.SOURCE], leaving[k.TARGET], leaving[k.PORTS]);
    // A packet that takes the loop comes by here twice.
    if (isTransit && hop.kind !== 'loop') decrementTtl(packet);
    if (packet.tcpFlags & n.SYN) clampMss(packet, Math.min(mtu, context.ports[side].mtu) - n.IPV4_BYTES - n.TCP_BYTES);
    context.counts.routed++;

    if (hop.side === SELF && k.targetOf(leaving) === PING_SOURCE) {
      this.pings.report(packet);
    } else if (!fragments && length <= room && packet.vlanCount === 0 && !k.isTagged(leaving)) {
      const paddedLength = Math.min(packet.end - packet.start, n.ETHERNET_BYTES + room);
      this.neighbours.transmit(hop, packet.bytes, packet.start, paddedLength, sender, arrival.mark);
    } else {
      // No larger than it came: the sender may know of a narrower link further on.
      const link = linkHeader(k.vlansOf(leaving), (flags & SERVICE_TAGGED) !== 0);
      const frames = fragmentsOf(
        link,
        packet.bytes.subarray(packet.network, packet.packetEnd),
        Math.min(room, largest),
      );
      for (const frame of frames) this.neighbours.transmit(hop, frame, 0, frame.length, sender, arrival.mark);
    }
    return true;
  }

  private refuse(arrival: Arrival, reason: DropReason, type: number, code: number, rest: number): false {
    this.context.drop(reason);
    this.answers.error(arrival, type, code, rest);
    return false;
  }
}
