// Seeds for the engine: short exchanges of each kind that it tells apart, as lists of parts.
import { LAN, SELF, WAN } from '../../../os/engine/rules.ts';
import { LAN_MAC, PC_MAC, ROUTER_MAC, SECOND_ROUTER_MAC, WAN_MAC } from '../../unit/engine/box.ts';
import { BROADCAST, ethernet, frameOf, icmp, ipPacket, pppoe, tcp, udp, whoHas } from '../../unit/engine/packets.ts';
import { samples } from '../../unit/engine/sample-frames.ts';
import { partOf, TUNNEL } from './arrivals.ts';

export const [PC, OUTSIDE, GATEWAY, FAR, REMOTE] = [
  '10.0.0.2',
  '203.0.113.2',
  '203.0.113.1',
  '198.51.100.9',
  '10.9.0.2',
];
const [PC6, FAR6] = ['[2001:db8::9]', '[2001:db8::10]'];
const OWN_QUESTION = Buffer.from('\0\x07\x01\0\0\x01\0\0\0\0\0\0\x06Ashlar\x08internal\0\0\x01\0\x01');
/** Padding, a record of the route, which later fragments lack, and a router alert, which they keep. */
const IP_OPTIONS = Buffer.of(1, 7, 3, 4, 0x94, 4, 0, 0);
const TO_BOX = [
  { fromMac: ROUTER_MAC, toMac: WAN_MAC },
  { fromMac: PC_MAC, toMac: LAN_MAC },
];
const ACROSS = [
  { fromMac: ROUTER_MAC, toMac: PC_MAC },
  { fromMac: PC_MAC, toMac: ROUTER_MAC },
];

const sender = (side, links) => (packet) => partOf(side, frameOf({ ...(links[side] ?? links[LAN]), ...packet }));
const inPieces = (packet, end) => [16, 0].map((start) => ({ ...packet, fragment: [start, start ? end : 16] }));

function sessions(out, back, pc, far, outside) {
  const [client, server, seen] = [`${pc}:4000`, `${far}:80`, `${outside}:4000`];
  const [request, reply, error] = pc === PC6 ? [128, 129, 1] : [8, 0, 3];
  const long = udp(client, server, { data: Buffer.alloc(40) });
  const quoting = (packet) => icmp(server, seen, error, { data: ipPacket(packet) });
  const syn = out(tcp(client, server, 'S', { seq: 100, tcpOptions: Buffer.of(1, 3, 3, 7, 2, 4, 9, 0) }));
  return [
    [
      syn,
      back(tcp(server, seen, 'SA', { seq: 500, ack: 101 })),
      out(tcp(client, server, 'A', { seq: 101, ack: 501 })),
      out(tcp(client, server, 'FA', { seq: 101, ack: 501 })),
      back(tcp(server, seen, 'R', { seq: 501 })),
    ],
    [syn, back(tcp(server, seen, 'RA', { ack: 101 }))],
    [out(long), back(udp(server, seen)), back(quoting(udp(seen, server)))],
    [out(long), back(quoting({ ...udp(seen, server, { data: Buffer.alloc(40) }), fragment: [0, 16] }))],
    [out(icmp(client, server, request, { id: 7 })), back(icmp(server, seen, reply, { id: 7 }))],
    inPieces(long, 48).map(out),
    [back(tcp(server, seen)), back(icmp(server, seen, request))],
  ];
}

function dhcp(out, back) {
  const bootp = (operation) => ({ data: Buffer.alloc(236).fill(operation, 0, 1), toMac: BROADCAST });
  const data = Buffer.of(1, 0, 0, 7);
  return [
    [
      out(udp('0.0.0.0:68', '255.255.255.255:67', bootp(1))),
      back(udp(`${GATEWAY}:67`, '255.255.255.255:68', bootp(2))),
    ],
    [out(udp('[fe80::9]:546', '[ff02::1:2]:547', { data })), back(udp('[fe80::1]:547', '[fe80::9]:546', { data }))],
  ];
}

function oddities(out) {
  const extended = (type) => udp(`${PC6}:1`, `${FAR6}:1`, { extensions: [[type, Buffer.alloc(8)]] });
  return [
    ...[0, 43, 51].map(extended),
    ...[134, 135].map((type) => icmp('fe80::9', 'ff02::1', type, { ttl: 255 })),
    ...['fe80::9', '::', '::1'].map((source) => icmp(source, 'ff02::16', 143)),
    { protocol: 2, from: PC, to: '224.0.0.22', data: 'igmp' },
    udp(`${PC}:1`, `${FAR}:1`, { tags: [1, 2, 3] }),
    udp(`${PC}:1`, `${FAR}:1`, { data: Buffer.alloc(1600), options: IP_OPTIONS }),
    udp(`${PC}:1`, `${FAR}:1`, { data: Buffer.alloc(1600), df: true }),
    udp(`${PC}:4000`, `${FAR}:53`, { data: OWN_QUESTION }),
    icmp(PC, '255.255.255.255', 8, { toMac: BROADCAST }),
    ...['192.0.2.1', '10.0.0.1', OUTSIDE].flatMap((own) => [
      tcp(`${PC}:4000`, `${own}:80`),
      whoHas(own, PC),
      whoHas(PC, own),
    ]),
    udp(`${PC}:4000`, `${OUTSIDE}:53`),
    udp(`${PC}:4000`, `${REMOTE}:53`),
  ].map((packet) => [out(packet)]);
}

/** For an appliance that hosts address as their router, or one that they do not know of. */
export function conversations(isRouter) {
  const links = isRouter ? TO_BOX : ACROSS;
  const [back, out, own, far] = [WAN, LAN, SELF, TUNNEL].map((side) => sender(side, links));
  const linked = (link) => [out, back].map((send) => (packet) => send({ ...packet, ...link }));
  const outside = isRouter ? OUTSIDE : PC;
  const neighbours = [back(whoHas(outside, GATEWAY)), out(whoHas(isRouter ? '10.0.0.1' : GATEWAY, PC))];
  const all = [
    ...sessions(out, back, PC, FAR, outside),
    ...sessions(...linked({ tags: [[0x88a8, 5], 6] }), PC, FAR, outside),
    ...sessions(own, back, '169.254.0.2', FAR, outside),
    ...(isRouter
      ? sessions(far, out, REMOTE, PC, REMOTE)
      : [{}, { pppoe: 3 }].flatMap((link) => sessions(...linked(link), PC6, FAR6, PC6))),
    inPieces(udp(`${PC}:1`, `${FAR}:1`, { data: Buffer.alloc(40), pppoe: 3 }), 48).map(out),
    [back(whoHas(outside, '203.0.113.3', { fromMac: SECOND_ROUTER_MAC })), ...Array(3).fill(out(icmp(PC, FAR, 8)))],
    [
      partOf(LAN, ethernet(links[LAN], 0x88cc, Buffer.alloc(4))),
      partOf(LAN, pppoe(links[LAN], 3, 0xc021, Buffer.of(1))),
    ],
    ...dhcp(out, back),
    ...oddities(out),
    ...samples(FAR, outside).map((packet) => [back(packet)]),
    ...samples(PC, FAR).map((packet) => [out(packet)]),
  ];
  // With no neighbours, the engine has to ask for them.
  return [
    ...all.map((parts) => [...neighbours, ...parts]),
    ...all.slice(0, 3).map((parts) => [...parts, ...neighbours]),
  ];
}
