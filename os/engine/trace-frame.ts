/** The frame that stands for a traced packet. */
import { BROADCAST_MAC, type Ip, LAST_IPV4, type Mac } from '../wire/address.ts';
import { write16, write32 } from '../wire/bytes.ts';
import { seal } from '../wire/checksum.ts';
import { ethernetHeader, icmpSegment, ipPacket, type Segment, tcpSegment, udpSegment } from '../wire/compose.ts';
import * as n from '../wire/numbers.ts';
import * as k from './key.ts';
import type { Policy } from './policy.ts';
import type { TracedPacket } from './reports.ts';
import { SELF } from './rules.ts';
import {
  IMAGINED_PORTS,
  innerSourceOf,
  isBroadcastOn,
  isSentToAppliance,
  RECEIVER_MAC,
  SENDER_MAC,
} from './senders.ts';

/** Neighbour discovery needs it (RFC 4861 section 6.1). */
const TTL = 255;
/** What an IPv6 extension header is followed by (RFC 8200 section 4.7). */
const NO_NEXT_HEADER = 59;
const NOTHING = new Uint8Array(0);

function bytesOf(address: Ip): Buffer {
  const words = k.addressWords(address);
  const bytes = Buffer.alloc(words.length * 4);
  for (const [index, word] of words.entries()) write32(bytes, index * 4, word);
  return bytes;
}

function segmentOf({ protocol, sourcePort, targetPort, icmpType = 0, isMidStream }: TracedPacket): Segment {
  if (protocol === n.TCP) return tcpSegment(sourcePort, targetPort, isMidStream ? n.ACK : n.SYN, 1, 0);
  if (protocol === n.UDP) return udpSegment(sourcePort, targetPort, NOTHING);
  if (k.isIcmp(protocol)) return icmpSegment(protocol === n.ICMP ? 4 : 6, icmpType, 0, sourcePort << 16, NOTHING);
  return { protocol, bytes: Buffer.from([NO_NEXT_HEADER, 0, 0, 0, 0, 0, 0, 0]) };
}

function sourceOf(policy: Policy, { from, protocol, source, sourcePort }: TracedPacket): Ip {
  return from === SELF && typeof source === 'number' ? innerSourceOf(policy, protocol, sourcePort) : source;
}

function targetMacOf(policy: Policy, { from, source, target, vlan, isRouted }: TracedPacket): Mac {
  const own = IMAGINED_PORTS[Math.min(from, SELF)].mac;
  if (typeof target === 'bigint') return isRouted ? own : RECEIVER_MAC;
  if (vlan ? target === LAST_IPV4 : isBroadcastOn(policy, from, target)) return BROADCAST_MAC;
  const isMulticast = target >>> 28 === 14;
  const isLikelyRouted = !vlan && !isMulticast && isSentToAppliance(policy, from, source as number, target);
  return (isRouted ?? isLikelyRouted) ? own : RECEIVER_MAC;
}

export function frameFor(policy: Policy, packet: TracedPacket): Buffer {
  const { protocol, target, tos = 0, vlan } = packet;
  const segment = segmentOf(packet);
  const ip = ipPacket(bytesOf(sourceOf(policy, packet)), bytesOf(target), segment, TTL);
  // It has no checksum, and one must not be taken for a fragment's offset.
  if (!k.hasPorts(protocol) && !k.isIcmp(protocol)) segment.bytes.copy(ip, ip.length - segment.bytes.length);
  const type = typeof target === 'bigint' ? n.TYPE_IPV6 : n.TYPE_IPV4;
  if (type === n.TYPE_IPV6) write16(ip, 0, 0x6000 | (tos << 4));
  else {
    ip[1] = tos;
    seal(ip, 10, 0, n.IPV4_BYTES);
  }
  const tag = vlan ? Uint8Array.of(vlan >>> 8, vlan, type >>> 8, type) : NOTHING;
  return Buffer.concat([ethernetHeader(targetMacOf(policy, packet), SENDER_MAC, vlan ? n.TYPE_VLAN : type), tag, ip]);
}
