/** The engine's reports of packets, as text and as JSON. */
import { protocolName } from '../../config/values/protocols.ts';
import type { Endpoints, PacketReport } from '../../engine/reports.ts';
import { rowOf, SIDE_NAMES, type Side } from '../../engine/rules.ts';
import { formatIp } from '../../wire/address.ts';

export function endpointsData({ source, sourcePort, target, targetPort }: Endpoints) {
  return { source: formatIp(source), sourcePort, target: formatIp(target), targetPort };
}

const kindOfSide = (side: Side) => SIDE_NAMES[rowOf(side)];

export function packetData(packet: PacketReport, nameOf = kindOfSide) {
  return {
    from: nameOf(packet.from),
    to: nameOf(packet.to),
    protocol: protocolName(packet.protocol),
    ...endpointsData(packet),
    icmpType: packet.icmpType,
    vlans: packet.vlans,
  };
}

/** An IPv6 address goes in brackets before a port (RFC 5952 section 6). */
export function endpoint(protocol: string, address: string, port: number): string {
  if (protocol !== 'tcp' && protocol !== 'udp') return address;
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

/** "tcp from wan 198.51.100.7:40000 to lan 203.0.113.10:25". */
export function describePacket(packet: PacketReport): string {
  const { protocol, icmpType, from, source, sourcePort, to, target, targetPort, vlans } = packetData(packet);
  return [
    icmpType === undefined ? protocol : `${protocol} type ${icmpType}`,
    `from ${from} ${endpoint(protocol, source, sourcePort)}`,
    `to ${to} ${endpoint(protocol, target, targetPort)}`,
    ...vlans.map((vlan) => `vlan ${vlan}`),
  ].join(' ');
}
