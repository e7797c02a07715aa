/** What the appliance says back about a packet: rejections, bounces and ICMP errors. */
import { read32 } from '../wire/bytes.ts';
import { frameBack, icmpError, icmpSegment, ipv4Bytes, type Segment, tcpSegment } from '../wire/compose.ts';
import { ERROR } from '../wire/icmp.ts';
import * as n from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import { NO_ADDRESS, ownAddressFor } from './addresses.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import { TICK_MS } from './ports.ts';
import type { RateLimit } from './rate-limit.ts';
import type { Side } from './rules.ts';

const REFUSALS_PER_SECOND = 100;
/** "Fragmentation needed" has as many again to itself, so that no scan can break path MTU discovery. */
const ERRORS_PER_SECOND = 1000;
/** The tick that sends it comes within the second. */
const MAX_DELAY_MS = 1000 - 2 * TICK_MS;

export function isEcho(packet: Packet): boolean {
  if (packet.family === 4) return packet.protocol === n.ICMP && packet.icmpType === n.ECHO;
  return packet.protocol === n.ICMPV6 && packet.icmpType === n.V6_ECHO;
}

/** RFC 1122 section 3.2.2 and RFC 9293 section 3.5.2. */
function isAnswerable(packet: Packet): boolean {
  const isGroup = packet.hasGroupMac || packet.hasMulticastTarget || packet.isBroadcast;
  return !isGroup && packet.icmpRole !== ERROR && (packet.tcpFlags & n.RST) === 0;
}

/** RFC 9293 section 3.10.7.1. */
function resetFor(packet: Packet): Segment {
  const { sourcePort, targetPort } = packet;
  if (packet.tcpFlags & n.ACK) return tcpSegment(targetPort, sourcePort, n.RST, packet.acknowledgement, 0);
  return tcpSegment(targetPort, sourcePort, n.RST | n.ACK, 0, packet.sequenceEnd);
}

function echoReplyFor({ bytes, family, transport, payload, packetEnd }: Packet): Segment {
  const type = family === 4 ? n.ECHO_REPLY : n.V6_ECHO_REPLY;
  return icmpSegment(family, type, 0, read32(bytes, transport + 4), bytes.subarray(payload, packetEnd));
}

export class Answers {
  private readonly context: Context;
  private readonly refusals: RateLimit[];
  private readonly errors: RateLimit[];
  private readonly mtuErrors: RateLimit[];
  private delayed: { readonly at: number; readonly side: Side; readonly frame: Buffer }[] = [];

  constructor(context: Context) {
    this.context = context;
    this.refusals = context.limitEachSide(REFUSALS_PER_SECOND);
    this.errors = context.limitEachSide(ERRORS_PER_SECOND);
    this.mtuErrors = context.limitEachSide(ERRORS_PER_SECOND);
  }

  reject(arrival: Arrival): void {
    const { packet } = arrival;
    if (!isAnswerable(packet) || !this.context.mayAnswer(this.refusals, arrival.side)) return;
    if (packet.protocol === n.TCP) this.refuse(arrival, resetFor(packet));
    else if (packet.family === 6) this.refuse(arrival, icmpError(packet, n.V6_UNREACHABLE, n.V6_PROHIBITED));
    else this.refuse(arrival, icmpError(packet, n.UNREACHABLE, n.PROHIBITED));
  }

  bounce(arrival: Arrival): void {
    const { packet } = arrival;
    const isWorthIt = packet.opensConnection || (isEcho(packet) && this.hasRoomToEcho(arrival));
    if (!isWorthIt || !isAnswerable(packet) || !this.context.mayAnswer(this.refusals, arrival.side)) return;
    if (isEcho(packet)) this.refuse(arrival, echoReplyFor(packet));
    else {
      const sequence = this.context.random();
      this.refuse(
        arrival,
        tcpSegment(packet.targetPort, packet.sourcePort, n.SYN | n.ACK, sequence, packet.sequence + 1),
      );
    }
  }

  /** A router's ICMP error, from the appliance's address on the side that the packet came from. */
  error(arrival: Arrival, type: number, code: number, rest = 0): void {
    const limits = type === n.UNREACHABLE && code === n.FRAGMENTATION_NEEDED ? this.mtuErrors : this.errors;
    if (isAnswerable(arrival.packet) && this.context.mayAnswer(limits, arrival.side)) {
      this.sendAsSelf(arrival, icmpError(arrival.packet, type, code, rest));
    }
  }

  answerBroadcastPing(arrival: Arrival): void {
    if (this.hasRoomToEcho(arrival) && this.context.mayAnswer(this.refusals, arrival.side))
      this.sendAsSelf(arrival, echoReplyFor(arrival.packet));
  }

  /** A reply is one frame, as long as the request, which may have come by a port with a larger MTU than its side's. */
  private hasRoomToEcho({ packet, fragments, side }: Arrival): boolean {
    const link = n.ETHERNET_BYTES + packet.vlanCount * n.TAG_BYTES;
    return !fragments && packet.packetEnd - packet.start - link <= this.context.ports[side].mtu;
  }

  /** Answers at once, as the packet's target would. */
  standIn(arrival: Arrival, segment: Segment): void {
    this.context.send(arrival.side, frameBack(arrival.packet, segment, this.context.ports[arrival.side].mac));
  }

  sendDue(): void {
    const { context } = this;
    if (this.delayed.length === 0) return;
    for (const { at, side, frame } of this.delayed) if (at <= context.now) context.send(side, frame);
    this.delayed = this.delayed.filter(({ at }) => at > context.now);
  }

  /** It seems to come from the target, MAC and all, so a refusal does not give a stealth appliance away. */
  private refuse({ packet, side }: Arrival, segment: Segment): void {
    const at = this.context.now + ((this.context.random() >>> 0) % MAX_DELAY_MS);
    this.delayed.push({ at, side, frame: frameBack(packet, segment, packet.targetMac) });
  }

  private sendAsSelf({ packet, side }: Arrival, segment: Segment): void {
    const { context } = this;
    const own = ownAddressFor(context.policy, side, read32(packet.bytes, packet.sourceAt));
    const source = own === NO_ADDRESS ? undefined : ipv4Bytes(own);
    context.send(side, frameBack(packet, segment, context.ports[side].mac, source));
  }
}
