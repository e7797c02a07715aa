// A frame as a part of an input: a byte that gives its side, the pause before it and what to mend, and then the frame.
import { LAN, SELF, TUNNELS, WAN } from '../../../os/engine/rules.ts';
import { checksum, u16 } from '../../unit/engine/packets.ts';

export const TUNNEL = TUNNELS + 1;
const SIDES = [WAN, LAN, SELF, TUNNEL];
const PAUSES_MS = [0, 1, 100, 1000, 5000, 31_000, 200_000, 4e6];
/** Chance would seldom get these right, so they are mended unless their bit is set. */
const [KEEPS_LENGTHS, KEEPS_CHECKSUMS] = [0x40, 0x80];
const [ICMP, UDP, ICMPV6] = [1, 17, 58];

export const isIpv4 = (frame) => frame.length >= 34 && frame.readUInt16BE(12) === 0x0800;
export const headerOf = (packet) => packet.subarray(0, (packet[0] & 15) * 4);

function seal(bytes, at, ...pseudoHeader) {
  if (at + 2 <= bytes.length) bytes.writeUInt16BE(checksum(...pseudoHeader, bytes.fill(0, at, at + 2)), at);
}

function mendIpv4(packet, flags) {
  const body = packet.subarray(headerOf(packet).length);
  const isWhole = (packet.readUInt16BE(6) & 0x3fff) === 0 && body.length >= 8;
  if (!(flags & KEEPS_LENGTHS)) {
    packet.writeUInt16BE(packet.length, 2);
    if (isWhole && packet[9] === UDP) body.writeUInt16BE(body.length, 4);
  }
  if (flags & KEEPS_CHECKSUMS) return;
  seal(headerOf(packet), 10);
  if (!isWhole || packet[9] !== ICMP) return;
  // An error's quote.
  if (body[8] >>> 4 === 4) seal(headerOf(body.subarray(8)), 10);
  seal(body, 2);
}

function mendIpv6(packet, flags) {
  const body = packet.subarray(40);
  if (!(flags & KEEPS_LENGTHS)) packet.writeUInt16BE(body.length, 4);
  if (flags & KEEPS_CHECKSUMS || packet[6] !== ICMPV6) return;
  seal(body, 2, packet.subarray(8, 40), u16(ICMPV6), u16(body.length));
}

function mend(frame, flags) {
  const typeAt = (at) => (at + 2 <= frame.length ? frame.readUInt16BE(at) : 0);
  let at = 12;
  while ([0x8100, 0x88a8, 0x9100].includes(typeAt(at))) at += 4;
  if (typeAt(at) === 0x8864 && at + 10 <= frame.length) {
    if (!(flags & KEEPS_LENGTHS)) frame.writeUInt16BE(frame.length - at - 8, at + 6);
    at += 8;
  }
  const packet = frame.subarray(at + 2);
  if ([0x0800, 0x21].includes(typeAt(at)) && packet.length >= 20) mendIpv4(packet, flags);
  if ([0x86dd, 0x57].includes(typeAt(at)) && packet.length >= 40) mendIpv6(packet, flags);
  return frame;
}

export function arrivalOf(part) {
  const [flags = 0] = part;
  return { side: SIDES[flags & 3], pauseMs: PAUSES_MS[(flags >> 2) & 7], frame: mend(part.subarray(1), flags) };
}

export const partOf = (side, frame) => Buffer.concat([Buffer.of(SIDES.indexOf(side)), frame]);
