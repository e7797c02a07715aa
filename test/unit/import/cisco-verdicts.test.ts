// Each random entry is made as text and as a plain test of a packet. A router that tries them in turn is the reference.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importRules } from '../../../os/import/import.ts';
import { parseIpv4 } from '../../../os/wire/address.ts';
import { SELF } from '../engine/box.ts';
import { compared, conversations, dice, differs, engineVerdicts, HOSTS, isStray, isWider, PORTS } from './traffic.ts';

const PORT_NAMES = { 21: 'ftp', 23: 'telnet', 25: 'smtp', 53: 'domain', 80: 'www' };
const GROUPS = `
object-group network FEW
 host 10.0.0.2
 group-object FAR
object-group network FAR
 198.51.100.0 255.255.255.240
object-group service MIXED
 tcp eq smtp
 udp source gt 1023 range 53 140
 icmp echo`;

const yes = () => true;

function address({ pick }, end) {
  const host = pick(HOSTS[4]);
  const wildcard = pick(['0.0.0.255', '0.0.255.255', '0.255.255.255', '0.0.3.0', '0.1.2.1', '0.0.0.0']);
  return pick([
    ['any', yes],
    ['any', yes],
    [`host ${host}`, (packet) => packet[end] === host],
    [`${host} ${wildcard}`, (packet) => ((parseIpv4(packet[end]) ^ parseIpv4(host)) & ~parseIpv4(wildcard)) === 0],
    ['object-group FEW', (packet) => /^(10\.0\.0\.2|198\.51\.100\.(7|10))$/.test(packet[end])],
  ]);
}

function port({ pick, times }, end) {
  const [low, high] = times(2, () => pick(PORTS)).sort((a, b) => a - b);
  const [a, b] = [low, high].map((number) => PORT_NAMES[number] ?? number);
  return pick([
    ...times(5, () => ['', yes]),
    [`eq ${a} ${b}`, (packet) => packet[end] === low || packet[end] === high],
    [`neq ${a}`, (packet) => packet[end] !== low],
    [`lt ${b}`, (packet) => packet[end] < high],
    [`gt ${a}`, (packet) => packet[end] > low],
    [`range ${a} ${b}`, (packet) => packet[end] >= low && packet[end] <= high],
  ]);
}

function isMixed({ protocol, sourcePort, targetPort, type }) {
  if (protocol === 'udp') return sourcePort > 1023 && targetPort >= 53 && targetPort <= 140;
  return targetPort === 25 || type === 8;
}

function entry(random, isVague) {
  const { pick, chance } = random;
  const name = pick(['ip', 'tcp', 'tcp', 'udp', 'icmp', 'esp', 'object-group MIXED']);
  const protocols = { ip: yes, esp: ({ protocol }) => protocol === 50, 'object-group MIXED': isMixed };
  const hasPorts = name === 'tcp' || name === 'udp';
  const [message, type] = pick([
    ['echo', 8],
    ['echo-reply', 0],
    ['13', 13],
  ]);
  const isInHours = chance(50);
  const parts = [
    [name, protocols[name] ?? (({ protocol }) => protocol === name)],
    address(random, 'source'),
    hasPorts && port(random, 'sourcePort'),
    address(random, 'target'),
    hasPorts && port(random, 'targetPort'),
    name === 'icmp' && chance(60) && [message, (packet) => packet.type === type],
    name === 'tcp' && chance(30) && ['established', ({ flags }) => /[AR]/.test(flags)],
    chance(5) &&
      pick([
        ['dscp ef', ({ tos }) => tos >> 2 === 46],
        ['precedence routine', ({ tos }) => tos < 32],
      ]),
    isVague &&
      chance(20) &&
      pick([
        ['time-range WORK', () => isInHours],
        ['ttl gt 5', yes],
        ['ttl lt 5', () => false],
      ]),
    chance(10) && ['log', yes],
  ].filter(Boolean);
  const permits = chance(70);
  const text = `${permits ? 'permit' : 'deny'} ${parts.map(([words]) => words).join(' ')}`;
  return { text, permits, matches: (packet) => parts.every(([, holds]) => holds(packet)) };
}

async function tried(seed, isVague, options) {
  const random = dice(seed);
  const list = (percent) =>
    random.chance(percent) ? random.times(3 + random.below(12), () => entry(random, isVague)) : undefined;
  const sides = random.times(2, () => ({ in: list(80), out: list(30) }));
  const text = sides.flatMap((side, i) => [
    `interface Ethernet${i}`,
    ...(side.in ? [` ip access-group 10${i} in`] : []),
    ...(side.out ? [` ip access-group OUT${i} out`, `ip access-list extended OUT${i}`] : []),
    ...(side.out ?? []).map(({ text }, n) => ` ${10 * n + 10} ${text}`).reverse(),
    ...(side.in ?? []).map(({ text }) => `access-list 10${i} ${text}`),
  ]);
  const source = [GROUPS, ...text, 'access-list 199 permit ip any any'].join('\n');
  const { configuration } = importRules(source, { wan: ['Ethernet0'], lan: ['e1'], ...options });
  const packets = conversations(random, 400, [4]);
  const passes = (entries, packet) => !entries || entries.find(({ matches }) => matches(packet))?.permits;
  const verdicts = packets.map((packet) =>
    packet.side === SELF || (passes(sides[packet.side].in, packet) && passes(sides[packet.exit]?.out, packet))
      ? 'allow'
      : 'drop',
  );
  return { source, results: compared(packets, verdicts, await engineVerdicts(configuration, packets)) };
}

async function expectNone(isVague, options, isWrong) {
  const counts = { allow: 0, drop: 0 };
  for (let seed = 1; seed <= Number(process.env.IMPORT_SETS ?? 12); seed++) {
    const { source, results } = await tried(seed, isVague, options);
    const wrong = results.find(isWrong);
    assert.not(wrong, `seed ${seed}: ${JSON.stringify(wrong)}\n${source}`);
    for (const { imported, side } of results) counts[imported] += Number(side !== SELF);
  }
  assert.ok(counts.allow > 500 && counts.drop > 500, JSON.stringify(counts));
}

const opens = (packet) => !packet.isReply && !isStray(packet);

test('random lists give the same verdict on every first packet', () =>
  expectNone(false, { sessions: true }, (packet) => opens(packet) && differs(packet)));

test('no session lets a reply through that the lists refuse, and what crosses still does', () =>
  expectNone(
    false,
    {},
    (packet) =>
      isWider(packet) ||
      (opens(packet) && packet.protocol !== 'tcp' && packet.side !== SELF && packet.exit !== SELF && differs(packet)),
  ));

test('entries that have no equivalent let nothing more through', () => expectNone(true, {}, isWider));

test.run();
