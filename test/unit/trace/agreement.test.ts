// A trace against what a running engine then does with the real frame, for random configurations and packets.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { finish, MemoryEngine } from '../../../drivers/memory/memory-engine.ts';
import { readConfiguration } from '../../../os/config/reader.ts';
import { ALL_RIGHTS } from '../../../os/config/rights.ts';
import { Scanner } from '../../../os/config/scanner.ts';
import { INNER, SELF } from '../../../os/engine/rules.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { request } from '../../../os/features/trace/request.ts';
import { factsOfFile, situationOf } from '../../../os/features/trace/situation.ts';
import { trace } from '../../../os/features/trace/trace.ts';
import { formatIp, formatMac } from '../../../os/wire/address.ts';
import { LAN_MAC, WAN_MAC } from '../engine/box.ts';
import { BROADCAST, frameOf, readFrame } from '../engine/packets.ts';

const any = fc.constantFrom;
const sometimes = (line) => fc.oneof({ arbitrary: fc.constant(''), weight: 2 }, line);
const lines = (...parts) => fc.tuple(...parts).map((all) => all.filter(Boolean).join('\n'));
const setting = (keyword, ...values) => any(...values).map((value) => ` ${keyword} ${value}`);
const entries = (kind, most, ...parts) =>
  fc
    .array(lines(...parts), { maxLength: most, size: 'max' })
    .map((bodies) => bodies.map((body, index) => `${kind} ${kind[0]}${index}\n${body}\n!`).join('\n'));

const RANGES = ['10.0.0.0/24', '10.0.0.5', '203.0.113.0/28', '198.51.100.0/24', '10.9.0.0/16'];
const profile = sometimes(setting('profile', 'office-hours', 'not office-hours'));
const matchOf = (ranges) => [
  sometimes(setting('from', 'wan', 'lan', 'self', 'lan,tunnel')),
  sometimes(setting('to', 'wan', 'lan', 'self', 'wan,tunnel')),
  sometimes(setting('protocol', 'tcp', 'udp', 'icmp', 'tcp,udp,gre')),
  sometimes(setting('source', ...ranges)),
  sometimes(setting('target', ...ranges)),
  sometimes(setting('target-port', '25', '80', '1000-9000')),
];
const match = matchOf([...RANGES, '2001:db8::/64']);

const ROUTER = lines(
  fc.constant('gateway 203.0.113.1\nsubnet out\n side wan\n address 203.0.113.2/28'),
  fc.constant('subnet in\n side lan\n address 10.0.0.1/24'),
  any(' nat', ' nat', '', ' stealth', ' stealth\n nat'),
  fc.constant('!'),
  entries(
    'route',
    2,
    setting('target', '198.51.100.0/24', '10.9.0.0/16'),
    any(' send-to wan\n gateway 203.0.113.3', ' send-to lan\n gateway 10.0.0.9', ' send-to tunnel:t', ' send-to any'),
    sometimes(fc.constant(' nat')),
    profile,
  ),
  entries(
    'portmap',
    3,
    ...matchOf(RANGES),
    any(' new-target 10.0.0.5', ' new-target 198.51.100.7', ' new-target 10.0.0.6\n new-port 8080', ' new-source self'),
    profile,
  ),
);

const configurations = lines(
  lines(
    fc.constant('tunnel t\n number 1\n reference 2\n peer 198.51.100.7\n secret twenty long words and then some more'),
  ),
  lines(profile, fc.constant('!')),
  fc.oneof(fc.constant(''), { arbitrary: ROUTER, weight: 3 }),
  sometimes(any('stealth\n forward\n!', 'stealth\n no forward\n!', 'stealth\n no broadcasts\n!')),
  entries(
    'filter',
    6,
    ...match,
    setting('action', 'allow', 'allow', 'allow', 'drop', 'reject', 'bounce'),
    sometimes(any(' syn-only', ' bypass', ' suspend', ' tos 16 mask 16')),
    profile,
  ),
  any('default-filter\n action allow\n!', ''),
  fc.constant('lane slow\n to-wan 1mbit\n!\nlane fast\n to-lan 9mbit\n fast-ack\n!'),
  entries('shape', 3, ...match, setting('lane', 'slow', 'fast'), sometimes(fc.constant(' both-ways'))),
);

const HOSTS = ['10.0.0.5', '10.0.0.6', '198.51.100.7', '203.0.113.9', '10.9.1.1'];
const SPECIAL = ['10.0.0.1', '203.0.113.2', '192.0.2.1', '127.0.0.1', '224.0.0.9', '255.255.255.255'];
const address = fc.oneof({ arbitrary: any(...HOSTS), weight: 3 }, any(...SPECIAL));
const packets = fc
  .record({
    from: any('wan', 'wan', 'lan', 'lan', 'lan', 'self', 'tunnel:t'),
    protocol: any('tcp', 'tcp', 'udp', 'udp', 'icmp', 47),
    ends: fc.oneof(
      { arbitrary: fc.tuple(address, fc.oneof(address, any('203.0.113.2'))), weight: 9 },
      fc.tuple(any('2001:db8::5', '2001:db8:1::5'), any('2001:db8::7', '2001:db8:1::7', 'ff02::fb')),
    ),
    ports: fc.tuple(any(4000, 4001, 4002, 4003), any(25, 80, 4000, 8080, 51821)),
    type: any(8, 8, 0, 3, 128, 135),
    tos: any(0, 0, 16),
    vlan: any(0, 0, 0, 0, 0, 7),
    isMidStream: any(false, false, true),
    isRouted: any(true, true, false),
  })
  .filter(({ from, ends, vlan }) => from !== 'self' || !(ends[0].includes(':') || vlan));

const SIDES = { wan: 0, lan: 1, self: 2, 'tunnel:t': 4 };
const hasPorts = (protocol) => protocol === 'tcp' || protocol === 'udp';
const isRouted = (packet) => packet.isRouted || SIDES[packet.from] >= SELF;
const endOf = (host, port) =>
  port === undefined ? host : host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;

function wordsOf(packet) {
  const { from, protocol, ends, ports, type, tos, vlan, isMidStream } = packet;
  const [source, target] = ends.map((host, index) => (hasPorts(protocol) ? `${host} ${ports[index]}` : host));
  const more = [protocol === 'icmp' && `icmp-type ${type}`, protocol === 'tcp' && isMidStream && 'mid-stream'];
  const clauses = [...more, vlan && `vlan ${vlan}`, isRouted(packet) ? 'routed' : 'stealth'].filter(Boolean);
  return `from ${from} ${protocol} ${source} ${target} tos ${tos} ${clauses.join(' ')}`;
}

function realFrame(packet, data) {
  const { protocol, ends, ports, type, tos, vlan, isMidStream } = packet;
  const side = SIDES[packet.from];
  const own = [WAN_MAC, LAN_MAC][side] ?? formatMac(INNER.gatewayMac);
  const hosts = [side === SELF ? formatIp(INNER.origin) : ends[0], ends[1]];
  const [from, to] = hosts.map((host, index) => endOf(host, hasPorts(protocol) ? ports[index] : undefined));
  const toMac = ends[1] === '255.255.255.255' ? BROADCAST : isRouted(packet) ? own : '02:00:00:00:00:77';
  const flags = isMidStream ? 'A' : 'S';
  const link = { fromMac: `02:00:00:00:01:0${side}`, toMac, tags: vlan ? [vlan] : [] };
  return frameOf({ ...link, protocol, from, to, flags, type, id: 49152, tos, ttl: 255, data });
}

/** The IP packets that the engine sends. Every neighbour answers ARP, but with no subnets no server is on the LAN. */
function answered(box, hasSubnets) {
  const frames = [];
  for (let batch = box.takeSent(); batch.length > 0; batch = box.takeSent()) {
    for (const { side, frame, mark } of batch) {
      const read = readFrame(frame);
      if (!read.arp) frames.push({ ...read, side, mark });
      else if (hasSubnets && read.target !== read.sender) {
        const ends = {
          sender: read.target,
          target: read.sender,
          fromMac: `02:00:00:00:02:0${side}`,
          toMac: read.fromMac,
        };
        box.receive(side, frameOf({ arp: 'reply', ...ends }));
      }
    }
  }
  return frames;
}

let framesMade = 0;
const met = new Map();
const note = (what) => met.set(what, (met.get(what) ?? 0) + 1);

async function compare(box, rules, ground, packet) {
  const ask = (name, ...more) => finish(box.engine.control[name](...more));
  const state = () => ({ counters: ask('counters'), filters: ask('filterCounts'), sessions: ask('sessions', {}, 99) });
  const before = state();
  const said = await trace(request.read(new Scanner(wordsOf(packet))), ground);
  assert.equal([state(), box.takeSent()], [before, []], 'a trace changes nothing');
  // The packet belongs to a session, and is not decided at all.
  if (said.notes.length > 0) return;

  const side = SIDES[packet.from];
  const hasSubnets = rules.routing.subnets.length > 0;
  const payload = `frame ${++framesMade}`;
  box.receive(side, realFrame(packet, payload));
  if (side === SELF) box.step(400);
  const sent = answered(box, hasSubnets).filter(({ data }) => String(data) === payload);
  const after = state();
  const risen = (list, field) => after[list].filter((one, at) => one[field] > before[list][at][field]);
  const drops = risen('counters', 'packets').filter(({ isDrop }) => isDrop);
  const refusal = drops.find(({ name }) => name.startsWith('filter-'))?.name.slice('filter-'.length);
  const step = (name) => said.steps.find((one) => one.step === name);
  const [matched] = risen('filters', 'matches');
  for (const one of said.steps) note(one.step);
  note(said.result);

  if (step('kind').text.includes('answers')) assert.is(sent[0].type, 0);
  if (step('filter')?.text.includes('to self') && step('kind').text.startsWith('broadcast')) return;
  assert.is(said.result, refusal ?? (drops.length > 0 ? 'drop' : 'allow'));
  if (step('check')) assert.match(step('check').text, drops[0].name);
  if (matched) assert.is(step('filter').entry?.name || (step('filter').entry?.kind ?? '(built-in)'), matched.name);
  if (said.result !== 'allow') return;

  const { to, source, sourcePort, target, targetPort } = said.leaves;
  const [frame] = sent;
  assert.is(sent.length, 1);
  note(`to ${to}`);
  assert.is(frame.side, SIDES[to]);
  assert.is(
    sourcePort === undefined ? frame.from.replace(/(\.\d+):\d+$/, '$1') : frame.from,
    endOf(source, sourcePort),
  );
  // The services are given their packets at an inner address.
  if (to !== 'self') assert.is(frame.to, endOf(target, targetPort));
  else if (targetPort !== undefined) assert.ok(frame.to.endsWith(`:${targetPort}`));
  const lane = [rules.lanes.master, ...rules.lanes.others].find(({ number }) => number === frame.mark >> 2);
  assert.is(/^lane (\w+)/.exec(step('lane')?.text)?.[1], lane?.name);
}

test('a trace agrees with what the engine does to the real frame', async () => {
  const runs = fc.tuple(configurations, any(0, 600), fc.array(packets, { minLength: 30, maxLength: 30 }));
  for (const [text, minute, list] of fc.sample(runs, {
    seed: Number(process.env.SEED ?? 8),
    numRuns: Number(process.env.RUNS ?? 100),
  })) {
    const { configuration } = await readConfiguration(SCHEMA, text);
    if (!configuration) continue;
    const facts = factsOfFile(minute);
    const rules = compileRules(configuration, situationOf(configuration, facts, {}).live);
    const box = new MemoryEngine(rules);
    // A frame that waits for ARP leaves with no lane's mark, so the neighbours speak first.
    for (const { side, address: own } of rules.routing.subnets) {
      for (const sender of [...HOSTS, '10.0.0.9']) {
        const link = { fromMac: `02:00:00:00:02:0${side}`, toMac: [WAN_MAC, LAN_MAC][side] };
        box.receive(side, frameOf({ arp: 'reply', sender, target: formatIp(own), ...link }));
      }
    }
    answered(box, true);
    const decide = (packet) => finish(box.engine.control.trace(packet));
    for (const packet of list) {
      await compare(box, rules, { basis: 'running', configuration, rights: ALL_RIGHTS, facts, decide }, packet).catch(
        (error) => {
          console.log(`trace ${wordsOf(packet)}, at minute ${minute}, in:\n${text.replaceAll('\n', ';')}`);
          throw error;
        },
      );
    }
  }
  const kinds = ['route', 'portmap', 'filter', 'nat', 'lane', 'check', 'allow', 'drop', 'reject', 'bounce'];
  for (const kind of [...kinds, ...Object.keys(SIDES).map((side) => `to ${side}`)]) {
    assert.ok(met.get(kind) >= 5, `"${kind}" came up only ${met.get(kind) ?? 0} times`);
  }
});

test.run();
