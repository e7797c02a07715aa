/** What a captured frame's headers say, and whether it is one of those asked for. */
import { protocolName } from '../../config/values/protocols.ts';
import type { AddressSet, Match, Range } from '../../engine/rules.ts';
import { formatIp, formatMac, type Ip } from '../../wire/address.ts';
import { readArp } from '../../wire/arp.ts';
import { NOT_ICMP } from '../../wire/icmp.ts';
import { ETHERNET_BYTES, ICMP, ICMPV6, TCP, TYPE_ARP, UDP } from '../../wire/numbers.ts';
import { Packet } from '../../wire/packet.ts';
import { readFrame } from '../../wire/read.ts';
import { endpoint } from '../diagnostics/packets.ts';

/** From the lowest bit up (RFC 9293 section 3.1). */
const TCP_FLAGS = ['fin', 'syn', 'rst', 'psh', 'ack', 'urg', 'ece', 'cwr'];

/** A field is absent where the frame has none, or is too damaged to tell. */
export interface Headers {
  readonly sourceMac?: number;
  readonly targetMac?: number;
  readonly vlans: readonly number[];
  readonly etherType?: number;
  readonly fault?: string;
  readonly arp?: 'request' | 'reply';
  readonly protocol?: number;
  readonly source?: Ip;
  readonly target?: Ip;
  readonly sourcePort?: number;
  readonly targetPort?: number;
  readonly icmpType?: number;
  readonly tcpFlags?: readonly string[];
  readonly isFragment?: boolean;
}

function addressAt({ bytes, family }: Packet, at: number): Ip {
  return family === 4 ? bytes.readUInt32BE(at) : (bytes.readBigUInt64BE(at) << 64n) | bytes.readBigUInt64BE(at + 8);
}

function ipHeaders(packet: Packet): Partial<Headers> {
  const { protocol, sourcePort, targetPort, tcpFlags } = packet;
  const ends = { protocol, source: addressAt(packet, packet.sourceAt), target: addressAt(packet, packet.targetAt) };
  if (packet.isFragment) return { ...ends, isFragment: true };
  if (protocol === UDP) return { ...ends, sourcePort, targetPort };
  if (protocol !== TCP) return packet.icmpRole === NOT_ICMP ? ends : { ...ends, icmpType: packet.icmpType };
  return { ...ends, sourcePort, targetPort, tcpFlags: TCP_FLAGS.filter((_, bit) => tcpFlags & (1 << bit)) };
}

export function headersOf(frame: Buffer): Headers {
  const packet = new Packet();
  const fault = readFrame(packet, frame, 0, frame.length);
  if (frame.length < ETHERNET_BYTES) return { vlans: [], fault };
  const { sourceMac, targetMac, etherType } = packet;
  const link = {
    sourceMac,
    targetMac,
    etherType,
    vlans: [packet.outerVlan, packet.innerVlan].slice(0, packet.vlanCount),
  };
  // Bad flags are found last, once all else has been read.
  if (packet.family !== 0 && (!fault || fault === 'bad-tcp-flags')) return { ...link, ...ipHeaders(packet), fault };
  const arp = !fault && etherType === TYPE_ARP ? readArp(packet) : undefined;
  return arp
    ? { ...link, arp: arp.isRequest ? 'request' : 'reply', source: arp.sender, target: arp.target }
    : { ...link, fault };
}

export interface FrameMatch extends Omit<Match, 'from' | 'to' | 'tos'> {
  /** At either end. */
  readonly hosts?: AddressSet;
  readonly ports?: readonly Range[];
}

function isAmong<T extends Ip>(ranges: readonly Range<T>[] | undefined, value: T | undefined): boolean {
  return !ranges || (value !== undefined && ranges.some(([first, last]) => value >= first && value <= last));
}

function isInSet(set: AddressSet | undefined, address: Ip | undefined): boolean {
  return typeof address === 'bigint' ? isAmong(set?.v6, address) : isAmong(set?.v4, address);
}

/** As in a filter, `icmp` also stands for ICMPv6. */
export function matches(wanted: FrameMatch, headers: Headers): boolean {
  const { protocol, source, target, sourcePort, targetPort } = headers;
  return (
    (isAmong(wanted.protocols, protocol) || (protocol === ICMPV6 && isAmong(wanted.protocols, ICMP))) &&
    isInSet(wanted.source, source) &&
    isInSet(wanted.target, target) &&
    (isInSet(wanted.hosts, source) || isInSet(wanted.hosts, target)) &&
    isAmong(wanted.sourcePorts, sourcePort) &&
    isAmong(wanted.targetPorts, targetPort) &&
    (isAmong(wanted.ports, sourcePort) || isAmong(wanted.ports, targetPort)) &&
    isAmong(wanted.icmpTypes?.[protocol === ICMPV6 ? 'v6' : 'v4'], headers.icmpType)
  );
}

function ifKnown<T>(value: T | undefined, format: (value: T) => string): string | undefined {
  return value === undefined ? undefined : format(value);
}

export function headersData(headers: Headers) {
  return {
    ...headers,
    sourceMac: ifKnown(headers.sourceMac, formatMac),
    targetMac: ifKnown(headers.targetMac, formatMac),
    protocol: ifKnown(headers.protocol, protocolName),
    source: ifKnown(headers.source, formatIp),
    target: ifKnown(headers.target, formatIp),
  };
}

type HeadersData = ReturnType<typeof headersData>;

function describeEnds(headers: HeadersData): string {
  const { arp, protocol, source = '', target = '', sourcePort, targetPort, sourceMac, targetMac, etherType } = headers;
  if (arp) return arp === 'request' ? `arp ${source} asks for ${target}` : `arp ${source} is at ${sourceMac}`;
  if (protocol) {
    const end = (address: string, port?: number) => (port === undefined ? address : endpoint(protocol, address, port));
    return `${protocol} ${end(source, sourcePort)} > ${end(target, targetPort)}`;
  }
  return etherType === undefined ? '' : `type 0x${etherType.toString(16).padStart(4, '0')} ${sourceMac} > ${targetMac}`;
}

/** "tcp 198.51.100.7:40000 > 203.0.113.10:25 syn". */
export function describeHeaders(headers: HeadersData): string {
  return [
    ...headers.vlans.map((vlan) => `vlan ${vlan}`),
    describeEnds(headers),
    headers.tcpFlags?.join(','),
    headers.icmpType !== undefined && `type ${headers.icmpType}`,
    headers.isFragment && 'fragment',
    headers.fault && `(${headers.fault})`,
  ]
    .filter(Boolean)
    .join(' ');
}
