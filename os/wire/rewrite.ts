/** Changes an IPv4 packet in place, keeping its checksums right, or as wrong as they were. */
import { read16, readWord, write16, write32 } from './bytes.ts';
import { amend, difference } from './checksum.ts';
import { ANSWER, QUERY } from './icmp.ts';
import { TCP, TCP_BYTES, UDP } from './numbers.ts';
import type { Packet } from './packet.ts';

const MSS_OPTION = 2;

function replaceWord(bytes: Buffer, at: number, value: number): number {
  const before = readWord(bytes, at);
  write32(bytes, at, value);
  return before === (value | 0) ? 0 : difference(before, value);
}

/** `ports` is the source port and then the target port; an ICMP query takes its identifier from the second. */
export function setEndpoints(packet: Packet, source: number, target: number, ports: number): void {
  const { bytes, transport, protocol } = packet;
  const addresses = replaceWord(bytes, packet.sourceAt, source) + replaceWord(bytes, packet.targetAt, target);
  if (addresses !== 0) amend(bytes, packet.network + 10, addresses);
  if (protocol === TCP || protocol === UDP) {
    const change = addresses + replaceWord(bytes, transport, ports);
    if (change !== 0) amendTransport(packet, change);
  } else if (packet.icmpRole === QUERY || packet.icmpRole === ANSWER) {
    setIdentifier(packet, ports & 0xffff);
  }
}

function setIdentifier({ bytes, transport }: Packet, identifier: number): void {
  const before = read16(bytes, transport + 4);
  if (before === identifier) return;
  amend(bytes, transport + 2, difference(before, identifier));
  write16(bytes, transport + 4, identifier);
  // A reply may now be all zeros, and then only the other zero of ones' complement is right.
  if (identifier === 0 && read16(bytes, transport + 2) === 0) write16(bytes, transport + 2, 0xffff);
}

function amendTransport(packet: Packet, change: number): void {
  const { bytes } = packet;
  const isUdp = packet.protocol === UDP;
  const at = packet.transport + (isUdp ? 6 : 16);
  // A quote may end before TCP's checksum. In UDP, 0 stands for no checksum (RFC 768).
  if (at + 2 > packet.packetEnd || (isUdp && read16(bytes, at) === 0)) return;
  amend(bytes, at, change);
  if (isUdp && read16(bytes, at) === 0) write16(bytes, at, 0xffff);
}

export function decrementTtl(packet: Packet): void {
  packet.bytes[packet.network + 8]--;
  amend(packet.bytes, packet.network + 10, 0xfeff);
}

/** Lowers a SYN's maximum segment size option (RFC 9293 section 3.2), if it has a larger one. */
export function clampMss(packet: Packet, limit: number): void {
  const { bytes, transport, payload } = packet;
  let at = transport + TCP_BYTES;
  while (at + 4 <= payload && bytes[at] !== 0 && bytes[at] !== MSS_OPTION) {
    at += bytes[at] === 1 ? 1 : Math.max(bytes[at + 1], 2);
  }
  if (at + 4 > payload || bytes[at] !== MSS_OPTION || bytes[at + 1] !== 4) return;
  const before = read16(bytes, at + 2);
  if (before <= limit) return;
  write16(bytes, at + 2, limit);
  // A value at an odd offset straddles two of the checksum's words.
  const shift = ((at - transport) & 1) * 8;
  amend(bytes, transport + 16, difference(before << shift, limit << shift));
}
