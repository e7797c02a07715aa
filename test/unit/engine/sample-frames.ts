// Packets of each kind that the engine tells apart, to be mangled.
import { icmp, ipPacket, tcp, udp, whoHas } from './packets.ts';

const options = [[60, Buffer.alloc(8)]];

export function samples(source, target) {
  const [from, to] = [`${source}:4000`, `${target}:53`];
  const v6 = udp('[2001:db8::9]:547', '[2001:db8::10]:546', { data: Buffer.alloc(24) });
  return [
    udp(from, to, { data: Buffer.alloc(40) }),
    udp(`${source}:67`, `${target}:68`, { data: Buffer.alloc(240, 2) }),
    ...['S', 'A', 'R', 'FA'].map((flags) => tcp(from, to, flags, { mss: 9000 })),
    ...[
      [0, 16],
      [16, 48],
    ].flatMap((fragment) => [udp(from, to, { data: Buffer.alloc(40), fragment }), { ...v6, fragment }]),
    icmp(source, target, 8, { options: Buffer.of(7, 7, 4, 0, 0, 0, 0, 0), ttl: 1 }),
    icmp(source, target, 3, { data: ipPacket(tcp(to, from)) }),
    icmp('2001:db8::9', '2001:db8::10', 1, { data: ipPacket({ ...v6, extensions: options }) }),
    { ...v6, extensions: options, tags: [1, 2] },
    udp(from, to, { pppoe: 3, tags: [1] }),
    { protocol: 47, from: source, to: target, data: 'gre' },
    whoHas(target, source),
  ];
}

/** What the manual says passes with no filter. */
export function needsNoFilter(frame) {
  let at = 12;
  while ([0x8100, 0x88a8, 0x9100].includes(frame.readUInt16BE(at))) at += 4;
  let type = frame.readUInt16BE(at);
  let body = frame.subarray(at + 2);
  if (type === 0x8864)
    [type, body] = [{ 33: 0x0800, 87: 0x86dd }[body.readUInt16BE(6)] ?? (body[6] >= 0x80 && 0x8863), body.subarray(8)];
  if (type === 0x0800) return body[9] === 2 && body[16] >>> 4 === 14;
  if (type === 0x86dd) return body[6] === 58 && body[40] >= 130 && body[40] <= 143;
  return type === 0x0806 || type === 0x8863;
}
