/** Finds a frame's headers, and checks that they are whole and agree with each other. */
import { read16 } from './bytes.ts';
import { sumOf } from './checksum.ts';
import { ANSWER, NOT_ICMP, QUERY, roleOf } from './icmp.ts';
import * as n from './numbers.ts';
import type { Packet } from './packet.ts';

export type Fault =
  | 'truncated'
  | 'too-many-tags'
  | 'bad-pppoe'
  | 'bad-ip-header'
  | 'bad-checksum'
  | 'source-routed'
  | 'bad-transport-header'
  | 'bad-tcp-flags';

const PPP_IPV4 = 0x0021;
const PPP_IPV6 = 0x0057;
const LOOSE_SOURCE_ROUTE = 131;
const STRICT_SOURCE_ROUTE = 137;
const HOP_BY_HOP = 0;
const ROUTING = 43;
const FRAGMENT = 44;
const AUTHENTICATION = 51;
const DESTINATION_OPTIONS = 60;
const MOBILITY = 135;
const SHIM6 = 140;
/** Twice what RFC 8200 section 4.1 gives a use for. */
const MAX_EXTENSION_HEADERS = 12;

export function readFrame(packet: Packet, bytes: Buffer, start: number, length: number): Fault | undefined {
  packet.bytes = bytes;
  packet.start = start;
  packet.end = start + length;
  packet.family = 0;
  packet.pppoe = 0;
  const fault = readTags(packet);
  if (fault) return fault;
  packet.isPppControl = packet.etherType === n.TYPE_PPPOE_DISCOVERY;
  if (packet.etherType === n.TYPE_IPV4) return readIp(packet, 4, packet.end, false);
  if (packet.etherType === n.TYPE_IPV6) return readIp(packet, 6, packet.end, false);
  return packet.etherType === n.TYPE_PPPOE_SESSION ? readPppoe(packet) : undefined;
}

/** Reads the packet that an ICMP error quotes, of which only the IP header and 8 more bytes need be there. */
export function readQuote(quote: Packet, error: Packet): Fault | undefined {
  quote.bytes = error.bytes;
  quote.outerVlan = error.outerVlan;
  quote.innerVlan = error.innerVlan;
  quote.pppoe = error.pppoe;
  quote.network = error.payload;
  return readIp(quote, error.family === 4 ? 4 : 6, error.packetEnd, true);
}

export function isTag(type: number): boolean {
  return type === n.TYPE_VLAN || type === n.TYPE_SERVICE_VLAN || type === n.TYPE_OLD_SERVICE_VLAN;
}

function readTags(packet: Packet): Fault | undefined {
  packet.vlanCount = packet.outerVlan = packet.innerVlan = 0;
  for (let at = packet.start + 12; at + 2 <= packet.end; at += n.TAG_BYTES) {
    const type = read16(packet.bytes, at);
    if (!isTag(type)) {
      packet.etherType = type;
      packet.network = at + 2;
      return undefined;
    }
    if (packet.vlanCount === 2) return 'too-many-tags';
    const id = read16(packet.bytes, at + 2) & 0xfff;
    if (packet.vlanCount++ === 0) packet.outerVlan = id;
    else packet.innerVlan = id;
  }
  return 'truncated';
}

/** RFC 2516 section 6. */
function readPppoe(packet: Packet): Fault | undefined {
  const { bytes, network: at } = packet;
  if (at + n.PPPOE_BYTES > packet.end) return 'truncated';
  const session = read16(bytes, at + 2);
  const end = at + 6 + read16(bytes, at + 4);
  if (read16(bytes, at) !== 0x1100 || session === 0 || end > packet.end) return 'bad-pppoe';
  const protocol = read16(bytes, at + 6);
  if (protocol !== PPP_IPV4 && protocol !== PPP_IPV6) {
    // An odd first byte is a compressed protocol field, which only data has (RFC 1661 sections 2 and 6.5).
    packet.isPppControl = (protocol & 0x8100) === 0x8000;
    return undefined;
  }
  packet.pppoe = session;
  packet.network += n.PPPOE_BYTES;
  return readIp(packet, protocol === PPP_IPV4 ? 4 : 6, end, false);
}

function readIp(packet: Packet, family: 4 | 6, end: number, isQuote: boolean): Fault | undefined {
  packet.family = family;
  packet.sourcePort = packet.targetPort = packet.tcpFlags = packet.icmpType = 0;
  packet.icmpRole = NOT_ICMP;
  const fault = family === 4 ? readIpv4(packet, end, isQuote) : readIpv6(packet, end, isQuote);
  if (fault || packet.isFragment) return fault;
  return readTransport(packet, isQuote);
}

function readIpv4(packet: Packet, end: number, isQuote: boolean): Fault | undefined {
  const { bytes, network: at } = packet;
  if (at + n.IPV4_BYTES > end) return 'truncated';
  const headerBytes = (bytes[at] & 15) * 4;
  const totalBytes = read16(bytes, at + 2);
  if (bytes[at] >>> 4 !== 4 || headerBytes < n.IPV4_BYTES || totalBytes < headerBytes) return 'bad-ip-header';
  if (at + (isQuote ? headerBytes : totalBytes) > end) return 'truncated';
  if (sumOf(bytes, at, at + headerBytes) !== 0xffff) return 'bad-checksum';
  packet.tos = bytes[at + 1];
  packet.ttl = bytes[at + 8];
  packet.protocol = bytes[at + 9];
  packet.sourceAt = at + 12;
  packet.targetAt = at + 16;
  packet.transport = at + headerBytes;
  packet.packetEnd = Math.min(at + totalBytes, end);
  // A quoted first fragment holds the ports, which is all that is wanted of it.
  packet.isFragment = (read16(bytes, at + 6) & (n.FRAGMENT_OFFSET | (isQuote ? 0 : n.MORE_FRAGMENTS))) !== 0;
  packet.hasOptions = headerBytes > n.IPV4_BYTES;
  return packet.hasOptions ? checkOptions(bytes, at + n.IPV4_BYTES, packet.transport) : undefined;
}

/** RFC 791 section 3.1. */
function checkOptions(bytes: Buffer, start: number, end: number): Fault | undefined {
  for (let at = start; at < end && bytes[at] !== 0; ) {
    const type = bytes[at];
    if (type === LOOSE_SOURCE_ROUTE || type === STRICT_SOURCE_ROUTE) return 'source-routed';
    if (type !== 1 && (at + 2 > end || bytes[at + 1] < 2 || at + bytes[at + 1] > end)) return 'bad-ip-header';
    at += type === 1 ? 1 : bytes[at + 1];
  }
  return undefined;
}

function readIpv6(packet: Packet, end: number, isQuote: boolean): Fault | undefined {
  const { bytes, network: at } = packet;
  if (at + n.IPV6_BYTES > end) return 'truncated';
  if (bytes[at] >>> 4 !== 6) return 'bad-ip-header';
  const packetEnd = at + n.IPV6_BYTES + read16(bytes, at + 4);
  if (packetEnd > end && !isQuote) return 'truncated';
  packet.tos = (read16(bytes, at) >>> 4) & 0xff;
  packet.ttl = bytes[at + 7];
  packet.sourceAt = at + 8;
  packet.targetAt = at + 24;
  packet.packetEnd = Math.min(packetEnd, end);
  return skipExtensionHeaders(packet, isQuote);
}

function isExtensionHeader(type: number): boolean {
  if (type === HOP_BY_HOP || type === ROUTING || type === FRAGMENT || type === AUTHENTICATION) return true;
  return type === DESTINATION_OPTIONS || type === MOBILITY || type === SHIM6;
}

/** RFC 8200 section 4. */
function skipExtensionHeaders(packet: Packet, isQuote: boolean): Fault | undefined {
  const { bytes } = packet;
  let link = packet.network + 6;
  let at = packet.network + n.IPV6_BYTES;
  packet.isFragment = false;
  packet.hasOptions = isExtensionHeader(bytes[link]);
  for (let count = 0; !packet.isFragment && isExtensionHeader(bytes[link]); count++) {
    const type = bytes[link];
    if (at + 8 > packet.packetEnd) return 'truncated';
    if (count === MAX_EXTENSION_HEADERS || (type === HOP_BY_HOP && count > 0)) return 'bad-ip-header';
    if (type === ROUTING) return 'source-routed';
    if (type === FRAGMENT) {
      packet.isFragment = (read16(bytes, at + 2) & (isQuote ? 0xfff8 : 0xfff9)) !== 0;
      packet.fragmentLink = link;
    }
    link = at;
    at += type === FRAGMENT ? 8 : type === AUTHENTICATION ? (bytes[at + 1] + 2) * 4 : (bytes[at + 1] + 1) * 8;
  }
  packet.protocol = bytes[link];
  packet.transport = at;
  return at > packet.packetEnd ? 'truncated' : undefined;
}

function readTransport(packet: Packet, isQuote: boolean): Fault | undefined {
  const { bytes, protocol, transport: at } = packet;
  packet.payload = at;
  const isIcmp = protocol === n.ICMP || protocol === n.ICMPV6;
  if (!isIcmp && protocol !== n.TCP && protocol !== n.UDP) return undefined;
  packet.payload = at + 8;
  if (packet.payload > packet.packetEnd) return 'truncated';
  if (isIcmp) return readIcmp(packet);
  packet.sourcePort = read16(bytes, at);
  packet.targetPort = read16(bytes, at + 2);
  if (isQuote) return undefined;
  if (protocol === n.TCP) return readTcp(packet);
  const length = read16(bytes, at + 4);
  return length < n.UDP_BYTES || at + length > packet.packetEnd ? 'bad-transport-header' : undefined;
}

function readIcmp(packet: Packet): Fault | undefined {
  if ((packet.protocol === n.ICMP) !== (packet.family === 4)) return 'bad-transport-header';
  packet.icmpType = packet.bytes[packet.transport];
  packet.icmpRole = roleOf(packet.family, packet.icmpType);
  if (packet.icmpRole === QUERY || packet.icmpRole === ANSWER) {
    packet.sourcePort = packet.targetPort = read16(packet.bytes, packet.transport + 4);
  }
  return undefined;
}

function readTcp(packet: Packet): Fault | undefined {
  const { bytes, transport: at } = packet;
  if (at + n.TCP_BYTES > packet.packetEnd) return 'truncated';
  packet.payload = at + (bytes[at + 12] >>> 4) * 4;
  if (packet.payload < at + n.TCP_BYTES || packet.payload > packet.packetEnd) return 'bad-transport-header';
  const flags = bytes[at + 13];
  packet.tcpFlags = flags;
  const isContradictory = (flags & n.SYN) !== 0 && (flags & (n.FIN | n.RST)) !== 0;
  return isContradictory || (flags & (n.SYN | n.ACK | n.RST)) === 0 ? 'bad-tcp-flags' : undefined;
}
