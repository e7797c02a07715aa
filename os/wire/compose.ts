/** Makes new frames. These allocate, so they are for what the appliance says itself, not for what it forwards. */
import type { Ipv4, Mac } from './address.ts';
import { read16, write16, write32, writeMac } from './bytes.ts';
import { fold, seal, sumOf } from './checksum.ts';
import * as n from './numbers.ts';
import type { Packet } from './packet.ts';

const DEFAULT_TTL = 64;

export function ipv4Bytes(address: Ipv4): Buffer {
  const bytes = Buffer.alloc(4);
  write32(bytes, 0, address);
  return bytes;
}

export function ethernetHeader(target: Mac, source: Mac, type: number): Buffer {
  const header = Buffer.alloc(n.ETHERNET_BYTES);
  writeMac(header, 0, target);
  writeMac(header, 6, source);
  write16(header, 12, type);
  return header;
}

/** A transport header with its payload. `ipPacket` fills in the checksum. */
export interface Segment {
  readonly protocol: number;
  readonly bytes: Buffer;
}

export function udpSegment(sourcePort: number, targetPort: number, payload: Uint8Array): Segment {
  const bytes = Buffer.concat([Buffer.alloc(n.UDP_BYTES), payload]);
  write16(bytes, 0, sourcePort);
  write16(bytes, 2, targetPort);
  write16(bytes, 4, bytes.length);
  return { protocol: n.UDP, bytes };
}

export function tcpSegment(
  sourcePort: number,
  targetPort: number,
  flags: number,
  sequence: number,
  ack: number,
): Segment {
  const bytes = Buffer.alloc(n.TCP_BYTES);
  write16(bytes, 0, sourcePort);
  write16(bytes, 2, targetPort);
  write32(bytes, 4, sequence);
  write32(bytes, 8, ack);
  bytes[12] = (n.TCP_BYTES / 4) << 4;
  bytes[13] = flags;
  write16(bytes, 14, flags & n.RST ? 0 : 0xffff);
  return { protocol: n.TCP, bytes };
}

/** `rest` is the header's second word: an echo's identifier and number, or the MTU. */
export function icmpSegment(family: number, type: number, code: number, rest: number, payload: Uint8Array): Segment {
  const bytes = Buffer.concat([Uint8Array.of(type, code, 0, 0, 0, 0, 0, 0), payload]);
  write32(bytes, 4, rest);
  return { protocol: family === 4 ? n.ICMP : n.ICMPV6, bytes };
}

/** Quotes as much of `cause` as fits in 576 bytes (RFC 1812 section 4.3.2.3), or 1280 (RFC 4443 section 2.4). */
export function icmpError(cause: Packet, type: number, code: number, rest = 0): Segment {
  const room = (cause.family === 4 ? 576 - n.IPV4_BYTES : 1280 - n.IPV6_BYTES) - n.ICMP_BYTES;
  const quote = cause.bytes.subarray(cause.network, Math.min(cause.packetEnd, cause.network + room));
  return icmpSegment(cause.family, type, code, rest, quote);
}

/** The length of the addresses decides the family. */
export function ipPacket(source: Uint8Array, target: Uint8Array, segment: Segment, ttl = DEFAULT_TTL, id = 0): Buffer {
  const { protocol } = segment;
  const isV4 = source.length === 4;
  const bytes = Buffer.concat([Buffer.alloc(isV4 ? 12 : 8), source, target, segment.bytes]);
  const transport = isV4 ? n.IPV4_BYTES : n.IPV6_BYTES;
  if (isV4) {
    bytes.set([0x45, 0, bytes.length >>> 8, bytes.length, id >>> 8, id, 0, 0, ttl, protocol]);
    seal(bytes, 10, 0, transport);
  } else {
    bytes.set([0x60, 0, 0, 0, segment.bytes.length >>> 8, segment.bytes.length, protocol, ttl]);
  }
  const addresses = sumOf(bytes, transport - 2 * source.length, transport);
  const pseudo = protocol === n.ICMP ? 0 : fold(addresses + protocol + segment.bytes.length);
  const checksumAt = transport + (protocol === n.TCP ? 16 : protocol === n.UDP ? 6 : 2);
  seal(bytes, checksumAt, transport, bytes.length, pseudo);
  if (protocol === n.UDP && read16(bytes, checksumAt) === 0) write16(bytes, checksumAt, 0xffff);
  return bytes;
}

/** An IPv4 packet in a frame whose MACs are still to be filled in. */
export function unaddressedFrame(packet: Buffer): Buffer {
  return Buffer.concat([ethernetHeader(0, 0, n.TYPE_IPV4), packet]);
}

/** A frame back to the sender of `cause`, under the same tags and PPPoE session. By default it is from its target. */
export function frameBack(cause: Packet, segment: Segment, sourceMac: Mac, source?: Uint8Array): Buffer {
  const addressAt = (at: number): Buffer => cause.bytes.subarray(at, at + cause.addressBytes);
  const packet = ipPacket(source ?? addressAt(cause.targetAt), addressAt(cause.sourceAt), segment);
  const frame = Buffer.concat([cause.bytes.subarray(cause.start, cause.network), packet]);
  writeMac(frame, 0, cause.sourceMac);
  writeMac(frame, 6, sourceMac);
  if (cause.pppoe !== 0) write16(frame, cause.network - cause.start - 4, packet.length + 2);
  return frame;
}

/** Cuts a whole IPv4 packet into frames that carry at most `mtu` bytes after `link` (RFC 791 section 3.2). */
export function fragmentsOf(link: Buffer, packet: Buffer, mtu: number): Buffer[] {
  if (packet.length <= mtu) return [Buffer.concat([link, packet])];
  const header = Buffer.from(packet.subarray(0, (packet[0] & 15) * 4));
  const data = packet.subarray(header.length);
  const step = Math.max((mtu - header.length) & ~7, 8);
  const frames: Buffer[] = [];
  for (let offset = 0; offset < data.length; offset += step) {
    const share = data.subarray(offset, offset + step);
    write16(header, 2, header.length + share.length);
    write16(header, 6, (offset + step < data.length ? n.MORE_FRAGMENTS : 0) | (offset / 8));
    seal(header, 10, 0, header.length);
    frames.push(Buffer.concat([link, header, share]));
    if (offset === 0) blankUncopiedOptions(header);
  }
  return frames;
}

function blankUncopiedOptions(header: Buffer): void {
  for (let at = n.IPV4_BYTES; at < header.length && header[at] !== 0; ) {
    const length = header[at] === 1 ? 1 : header[at + 1];
    if (header[at] < 0x80) header.fill(1, at, at + length);
    at += length;
  }
}
