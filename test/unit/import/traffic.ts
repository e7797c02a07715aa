// Random conversations, and what the real engine does with them under an imported configuration.
import { stir } from '../../../os/engine/hash.ts';
import { INNER } from '../../../os/engine/rules.ts';
import { compileRules } from '../../../os/features/features.ts';
import { formatIpv4 } from '../../../os/wire/address.ts';
import { configurationOf } from '../../support/shell.ts';
import { Box, LAN, LAN_MAC, SELF, WAN, WAN_MAC } from '../engine/box.ts';

export function dice(seed) {
  let draws = 0;
  const below = (limit) => (stir(stir(seed, draws++), 0) >>> 0) % limit;
  const pick = (items) => items[below(items.length)];
  const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
  return { below, pick, times, chance: (percent) => below(100) < percent };
}

/** The appliance's address on each side. */
export const OWN = ['203.0.113.2', '10.0.0.1'];
export const HOSTS = {
  4: ['10.0.0.2', '10.0.0.3', '10.0.1.2', '10.0.2.3', '10.1.0.2', '198.51.100.7', '198.51.100.10', '198.51.100.21'],
  6: ['2001:db8::2', '2001:db8::3', '2001:db8:0:1::2', '2001:db8:1::2', '2001:db8:ffff::7'],
};
export const PORTS = [21, 22, 23, 25, 53, 80, 137, 139, 140, 443, 1023, 1024, 40000, 65535];
export const ICMP_TYPES = { 4: [8, 8, 0, 13, 9], 6: [128, 128, 129, 200] };
const ANSWERS = { 8: 0, 13: 14, 128: 129 };

const INLINE = `
gateway 203.0.113.1
subnet outside
 side wan
 address ${OWN[WAN]}/28
 stealth
subnet inside
 side lan
 address ${OWN[LAN]}/24
 stealth
default-filter
`;

function randomPacket({ pick, below, chance }, family) {
  const side = below(2);
  const crossing = { side, exit: 1 - side, source: pick(HOSTS[family]), target: pick(HOSTS[family]) };
  const inward = { ...crossing, exit: SELF, target: OWN[side] };
  const outward = { side: SELF, exit: side, source: OWN[side], target: ['198.51.100.7', '10.0.0.2'][side] };
  const way = family === 6 ? crossing : pick([crossing, crossing, inward, outward]);
  const protocol = pick(['tcp', 'tcp', 'udp', 'icmp', ...(way === crossing ? [pick([50, 253])] : [])]);
  return {
    ...way,
    family,
    protocol,
    tos: pick([0, 0, 0x10, 0xb8]),
    ...(['tcp', 'udp'].includes(protocol) && { sourcePort: pick(PORTS), targetPort: pick(PORTS) }),
    ...(protocol === 'tcp' && { flags: chance(80) ? 'S' : pick(['A', 'SA', 'FA', 'PA']), seq: 1000 }),
    ...(protocol === 'icmp' && { type: pick(ICMP_TYPES[family].slice(0, way === crossing ? 9 : 2)), id: below(60000) }),
  };
}

function replyTo(packet) {
  const { side, exit, source, target, sourcePort, targetPort, protocol, type, flags = 'S' } = packet;
  if (side === SELF || exit === SELF || flags !== 'S' || (protocol === 'icmp' && !(type in ANSWERS))) return [];
  const turned = {
    side: exit,
    exit: side,
    source: target,
    target: source,
    sourcePort: targetPort,
    targetPort: sourcePort,
  };
  const answer = protocol === 'tcp' ? { flags: 'SA', seq: 5000, ack: 1001 } : { type: ANSWERS[type] };
  return [{ ...packet, ...turned, ...answer, isReply: true }];
}

/** First packets, of which no two share a session. One that crosses is followed by its reply. */
export function conversations(random, count, families) {
  const seen = new Set();
  return random
    .times(count, () => randomPacket(random, random.pick(families)))
    .flatMap((packet) => {
      const { source, target, sourcePort, targetPort, protocol, id } = packet;
      const key = [`${source} ${sourcePort}`, `${target} ${targetPort}`].sort().join() + protocol + id;
      if (source === target || seen.has(key)) return [];
      seen.add(key);
      return [packet, ...replyTo(packet)];
    });
}

/** As `ipPacket` and `frameOf` take it. */
export function onTheWire(packet) {
  const end = (address, port = 0) => `${packet.family === 6 ? `[${address}]` : address}:${port}`;
  return { ...packet, from: end(packet.source, packet.sourcePort), to: end(packet.target, packet.targetPort) };
}

export async function engineVerdicts(configuration, packets) {
  const box = new Box();
  box.memory.apply(compileRules(await configurationOf(configuration.replace('\ndefault-filter\n', INLINE))));
  box.wait(100);
  let rejected = 0;
  return packets.map((packet) => {
    const frame = onTheWire(packet.side === SELF ? { ...packet, source: formatIpv4(INNER.origin) } : packet);
    const sent = box.send(
      packet.side,
      packet.exit === SELF ? { ...frame, toMac: [WAN_MAC, LAN_MAC][packet.side] } : frame,
    );
    if (sent.some(({ side }) => side === packet.exit)) return 'allow';
    const before = rejected;
    rejected = box.count('filter-reject');
    return rejected > before ? 'reject' : 'drop';
  });
}

export const isStray = ({ flags = 'S', isReply }) => flags !== 'S' && !isReply;
export const crosses = ({ side, exit }) => side !== SELF && exit !== SELF;

/** Pairs each packet with both verdicts. A reply counts only where both passed what it answers. */
export function compared(packets, original, imported) {
  return packets
    .map((packet, i) => ({ ...packet, original: original[i], imported: imported[i] }))
    .filter(({ isReply }, i) => !isReply || (original[i - 1] === 'allow' && imported[i - 1] === 'allow'));
}

export const isWider = ({ original, imported }) => imported === 'allow' && original !== 'allow';
export const differs = ({ original, imported }) => original !== imported;
