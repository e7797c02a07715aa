// Builds and reads frames from the RFCs' layouts, sharing no code with the engine's own reader.
import * as assert from 'uvu/assert';
import { formatIp, formatMac, parseIp, parseMac } from '../../../os/wire/address.ts';

export const BROADCAST = 'ff:ff:ff:ff:ff:ff';
const PROTOCOLS = { tcp: 6, udp: 17 };
const TCP_FLAGS = 'FSRPA';

export const u16 = (value) => Buffer.of(value >>> 8, value);
export const u32 = (value) => Buffer.concat([u16(value >>> 16), u16(value)]);
export const macBytes = (text) => Buffer.from(parseMac(text).toString(16).padStart(12, '0'), 'hex');
export const ipBytes = (text) =>
  Buffer.from(
    parseIp(text)
      .toString(16)
      .padStart(text.includes(':') ? 32 : 8, '0'),
    'hex',
  );
const ipText = (bytes) => formatIp(bytes.length === 4 ? bytes.readUInt32BE() : BigInt(`0x${bytes.toString('hex')}`));
const macText = (bytes, at) => formatMac(bytes.readUIntBE(at, 6));

export function checksum(...parts) {
  const bytes = Buffer.concat([...parts, Buffer.of(0)]);
  let sum = 0;
  for (let at = 0; at + 1 < bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  while (sum > 0xffff) sum = (sum >>> 16) + (sum & 0xffff);
  return 0xffff - sum;
}

function pseudoHeader(addresses, protocol, length) {
  return protocol === 1 ? Buffer.alloc(0) : Buffer.concat([addresses, u16(protocol), u16(length)]);
}

/** "10.0.0.2:80", "[2001:db8::1]:80" or a bare address. */
function split(endpoint) {
  const [, address = endpoint, port = 0] = /^\[?([\d.]+|(?<=\[).*(?=\]))\]?:(\d+)$/.exec(endpoint) ?? [];
  return { address, port: Number(port) };
}

export const reverse = (packet, changes = {}) => ({ ...packet, from: packet.to, to: packet.from, ...changes });
export const udp = (from, to, more = {}) => ({ protocol: 'udp', from, to, ...more });
export const tcp = (from, to, flags = 'S', more = {}) => ({ protocol: 'tcp', from, to, flags, ...more });
export const icmp = (from, to, type, more = {}) => ({ protocol: 'icmp', from, to, type, ...more });

function transportOf(packet, protocol, addresses) {
  const { seq = 0, ack = 0, type, code = 0, id = 0, rest = id << 16, mss } = packet;
  const data = Buffer.from(packet.data ?? '');
  const ports = [u16(split(packet.from).port), u16(split(packet.to).port)];
  const options = packet.tcpOptions ?? (mss ? Buffer.concat([Buffer.of(2, 4), u16(mss)]) : Buffer.alloc(0));
  const flags = [...(packet.flags ?? '')].reduce((sum, flag) => sum + (1 << TCP_FLAGS.indexOf(flag)), 0);
  const layouts = {
    tcp: [16, ...ports, u32(seq), u32(ack), Buffer.of((5 + options.length / 4) << 4, flags, 255, 255), u32(0), options],
    udp: [6, ...ports, u16(8 + data.length), u16(0)],
    icmp: [2, Buffer.of(type, code, 0, 0), u32(rest)],
  };
  const [checksumAt, ...header] = layouts[packet.protocol] ?? [];
  const bytes = Buffer.concat([...header, data]);
  if (checksumAt === undefined || packet.noChecksum) return bytes;
  bytes.writeUInt16BE(checksum(pseudoHeader(addresses, protocol, bytes.length), bytes) || 0xffff, checksumAt);
  return bytes;
}

/**
 * `fragment: [start, end]` keeps that part of the transport bytes. `extensions` are IPv6 headers as [type, bytes],
 * whose first byte is filled in.
 */
export function ipPacket(packet) {
  const { ttl = 64, tos = 0, ipId = 7, df, options = Buffer.alloc(0), fragment } = packet;
  const addresses = Buffer.concat([packet.from, packet.to].map((end) => ipBytes(split(end).address)));
  const isV4 = addresses.length === 8;
  const protocol = packet.protocol === 'icmp' ? (isV4 ? 1 : 58) : (PROTOCOLS[packet.protocol] ?? packet.protocol);
  const whole = transportOf(packet, protocol, addresses);
  const [start, end] = fragment ?? [0, whole.length];
  const body = whole.subarray(start, end);
  const more = end < whole.length ? 1 : 0;
  if (isV4) {
    const lead = [Buffer.of(0x45 + options.length / 4, tos), u16(20 + options.length + body.length), u16(ipId)];
    const place = u16((df ? 0x4000 : 0) | (more << 13) | (start / 8));
    const header = Buffer.concat([...lead, place, Buffer.of(ttl, protocol, 0, 0), addresses, options]);
    header.writeUInt16BE(checksum(header), 10);
    return Buffer.concat([header, body]);
  }
  const chain = [...(packet.extensions ?? [])];
  if (fragment) chain.push([44, Buffer.concat([u16(0), u16(start | more), u32(ipId)])]);
  const types = [...chain.map(([type]) => type), protocol];
  const payload = Buffer.concat([...chain.map(([, bytes], i) => Buffer.of(types[i + 1], ...bytes.subarray(1))), body]);
  return Buffer.concat([
    u32((6 << 28) | (tos << 20)),
    u16(payload.length),
    Buffer.of(types[0], ttl),
    addresses,
    payload,
  ]);
}

/** A tag is an id, or [type, id]. */
export function ethernet({ fromMac, toMac, tags = [] }, type, body) {
  const tagBytes = tags.flatMap((tag) => (Array.isArray(tag) ? tag : [0x8100, tag]).map(u16));
  return Buffer.concat([macBytes(toMac), macBytes(fromMac), ...tagBytes, u16(type), body]);
}

export function pppoe(link, session, protocol, body) {
  return ethernet(link, 0x8864, Buffer.concat([u16(0x1100), u16(session), u16(body.length + 2), u16(protocol), body]));
}

export const whoHas = (target, sender, more = {}) => ({ arp: 'request', target, sender, toMac: BROADCAST, ...more });

export function frameOf(packet) {
  if (packet.arp) {
    const head = [u16(1), u32(0x08000604), u16(packet.arp === 'request' ? 1 : 2)];
    const targetMac = packet.arp === 'request' ? Buffer.alloc(6) : macBytes(packet.toMac);
    const body = [...head, macBytes(packet.fromMac), ipBytes(packet.sender), targetMac, ipBytes(packet.target)];
    return ethernet(packet, 0x0806, Buffer.concat(body));
  }
  const ip = ipPacket(packet);
  const isV4 = ip[0] >>> 4 === 4;
  return packet.pppoe
    ? pppoe(packet, packet.pppoe, isV4 ? 0x21 : 0x57, ip)
    : ethernet(packet, isV4 ? 0x0800 : 0x86dd, ip);
}

function readTransport(protocol, [source, target], body) {
  const endpoint = (address, at) => `${address.includes(':') ? `[${address}]` : address}:${body.readUInt16BE(at)}`;
  if (protocol === 1 || protocol === 58) {
    const fields = { type: body[0], code: body[1], id: body.readUInt16BE(4), rest: body.readUInt32BE(4) };
    return { protocol: 'icmp', from: source, to: target, ...fields, data: body.subarray(8) };
  }
  if (protocol !== 6 && protocol !== 17) return { protocol, from: source, to: target, data: body };
  const ends = { from: endpoint(source, 0), to: endpoint(target, 2) };
  if (protocol === 17)
    return { protocol: 'udp', ...ends, data: body.subarray(8), noChecksum: body.readUInt16BE(6) === 0 };
  const flags = [...TCP_FLAGS].filter((_, bit) => body[13] & (1 << bit)).join('');
  const numbers = { seq: body.readUInt32BE(4), ack: body.readUInt32BE(8) };
  const dataAt = (body[12] >>> 4) * 4;
  return {
    protocol: 'tcp',
    ...ends,
    flags,
    ...numbers,
    tcpOptions: body.subarray(20, dataAt),
    data: body.subarray(dataAt),
  };
}

/** Reads an IP packet that has no extension headers, and fails if a checksum is wrong. */
export function readIp(bytes) {
  const isV4 = bytes[0] >>> 4 === 4;
  const headerBytes = isV4 ? (bytes[0] & 15) * 4 : 40;
  const addresses = isV4 ? bytes.subarray(12, 20) : bytes.subarray(8, 40);
  const ends = [addresses.subarray(0, addresses.length / 2), addresses.subarray(addresses.length / 2)].map(ipText);
  const body = bytes.subarray(headerBytes, isV4 ? bytes.readUInt16BE(2) : 40 + bytes.readUInt16BE(4));
  const [protocol, ttl] = isV4 ? [bytes[9], bytes[8]] : [bytes[6], bytes[7]];
  if (isV4) assert.is(checksum(bytes.subarray(0, headerBytes)), 0, 'the IP checksum is right');
  const place = isV4 ? bytes.readUInt16BE(6) & 0x3fff : 0;
  if (place !== 0) return { from: ends[0], to: ends[1], offset: (place & 0x1fff) * 8, more: place >= 0x2000, body };
  const fields = readTransport(protocol, ends, body);
  if (typeof fields.protocol === 'string' && !fields.noChecksum) {
    assert.is(checksum(pseudoHeader(addresses, protocol, body.length), body), 0, 'the transport checksum is right');
  }
  return { ...fields, ttl };
}

export function readFrame(frame) {
  const link = { toMac: macText(frame, 0), fromMac: macText(frame, 6), tags: [] };
  let at = 12;
  for (; [0x8100, 0x88a8, 0x9100].includes(frame.readUInt16BE(at)); at += 4) link.tags.push(frame.readUInt16BE(at + 2));
  const [type, body] = [frame.readUInt16BE(at), frame.subarray(at + 2)];
  if (type === 0x0800 || type === 0x86dd) return { ...link, ...readIp(body) };
  if (type === 0x8864 && [0x21, 0x57].includes(body.readUInt16BE(6))) {
    return { ...link, pppoe: body.readUInt16BE(2), ...readIp(body.subarray(8, 6 + body.readUInt16BE(4))) };
  }
  if (type !== 0x0806) return link;
  const [sender, target] = [14, 24].map((offset) => ipText(body.subarray(offset, offset + 4)));
  return { ...link, arp: body[7] === 1 ? 'request' : 'reply', sender, target };
}
