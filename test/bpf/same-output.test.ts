// The cache never decides: seeded traffic, much of it odd, leaves the same with the cache on, off and emptied at random.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  ACK,
  FIN,
  frameOf,
  GRE,
  ICMP,
  ICMPV6,
  PSH,
  RST,
  reversed,
  SYN,
  TCP,
  UDP,
  URG,
  words,
} from './support/frames.ts';
import { OWN_MACS, rulesWith, withRig } from './support/rig.ts';
import { BOND_MACS, BY_ROUTE, BY_STEALTH, NEIGHBOURS, routerRules, SERVER, WAN_ADDRESS } from './support/scenes.ts';

const STEPS = 2000;
const WAN_MTU = 1400;
const IPV6 = { source: '2001:db8:1::10', target: '2001:db8:2::7' };

const ODDITIES = [
  { checksumError: 0x0100 },
  { lengthError: 1 },
  { lengthError: -1 },
  { lengthError: -30, payload: words(0) },
  { udpLength: 7, tcpWords: 4, icmpCode: 1 },
  { udpLength: 900, tcpWords: 15, icmpType: 13 },
  { noChecksum: true, flags: ACK | URG },
  { options: words(0x0101, 0x0100) },
  { options: words(0x8303, 0x0400) },
  { fragment: 0x2001 },
  { fragment: 0x8000 },
  { ttl: 0 },
  { ttl: 1 },
  { ttl: 2 },
  { padding: 6 },
  { pppoeLengthError: 1 },
  { pppoeLengthError: -1 },
  { flags: 0 },
  { flags: PSH },
  { flags: SYN | FIN | ACK },
  { flags: RST, sequence: 0x70000000 },
  { sourceMac: '03:00:00:00:00:01' },
  { sourceMac: '00:00:00:00:00:00' },
  { sourceMac: OWN_MACS.lan },
  { targetMac: '02:00:00:00:09:09' },
  { tags: [[0x8100, 99]] },
  { payload: Buffer.alloc(WAN_MTU - 28) },
  { payload: Buffer.alloc(WAN_MTU - 27) },
  { payload: Buffer.alloc(WAN_MTU - 27), fragment: 0 },
  { payload: Buffer.alloc(WAN_MTU - 40) },
  { payload: Buffer.alloc(WAN_MTU - 39) },
];

/** A conversation is its two directions, each a NIC and a packet. */
function eachProtocol(packet, answerTo, from = 'lan') {
  const protocols = [TCP, UDP, packet.source.includes(':') ? ICMPV6 : ICMP, GRE];
  return protocols.map((protocol) => {
    const asked = { ...packet, protocol };
    return [
      [from, asked],
      [from === 'lan' ? 'wan' : 'lan', answerTo(asked)],
    ];
  });
}

function stealthConversations() {
  const twoTags = [
    [0x88a8, 0x2005],
    [0x8100, 6],
  ];
  const links = [{}, { tags: [[0x8100, 0]] }, { tags: [[0x8100, 0xa005]] }, { tags: twoTags }, { pppoe: 77 }];
  links.push({ pppoe: 78, tags: [[0x8100, 7]] });
  return links.flatMap((link) =>
    [{}, IPV6].flatMap((ends) => eachProtocol({ ...BY_STEALTH, ...link, ...ends }, reversed)),
  );
}

function routedConversations(outsideAddress) {
  const toWan = { sourceMac: BOND_MACS[0], targetMac: OWN_MACS.wan };
  const visitor = { ...toWan, source: SERVER, target: WAN_ADDRESS, sourcePort: 5555, targetPort: 8080 };
  const fromWeb = ({ protocol }) => ({ ...BY_ROUTE, protocol, sourcePort: 80, targetPort: 5555 });
  return [
    ...eachProtocol(BY_ROUTE, (asked) => ({ ...reversed(asked), ...toWan, target: outsideAddress })),
    ...eachProtocol(visitor, fromWeb, 'wan').slice(0, 2),
  ];
}

/** Every conversation is opened, then carries random steps, and at last is closed or reset at its current numbers. */
function scriptFor(conversations, seed) {
  const step = fc.record({
    conversation: fc.nat(conversations.length - 1),
    direction: fc.nat(1),
    payload: fc.uint8Array({ maxLength: 600, size: 'max' }),
    oddity: fc.nat(ODDITIES.length * 4),
    empties: fc.nat(99),
  });
  const ends = conversations.map(() => [0xfffff000, 1000]);
  const segment = (index, direction, changes) => {
    const [nic, base] = conversations[index][direction];
    const [sequence, ack] = [ends[index][direction], ends[index][1 - direction]];
    return { nic, packet: { ...base, sequence, ack, payload: words(), ...changes } };
  };
  const advanced = (index, direction, changes, bytes) => {
    const sent = segment(index, direction, changes);
    ends[index][direction] = (ends[index][direction] + bytes) >>> 0;
    return sent;
  };
  const opening = conversations.flatMap((_, index) => [
    advanced(index, 0, { flags: SYN }, 1),
    advanced(index, 1, { flags: SYN | ACK }, 1),
  ]);
  const middle = fc.sample(step, { seed, numRuns: STEPS, unbiased: true }).map((drawn) => {
    const changes = { payload: Buffer.from(drawn.payload), flags: ACK | PSH, ...ODDITIES[drawn.oddity] };
    // Far past what the engine last saw, so that only the cache's numbers can justify the last reset.
    return { ...advanced(drawn.conversation, drawn.direction, changes, 50_000), empties: drawn.empties === 0 };
  });
  const closing = conversations.flatMap((_, index) => [
    ...[0, 1, 0, 1].map((direction) => segment(index, direction, {})),
    segment(index, 1, { flags: seed % 2 ? RST : FIN | ACK }),
  ]);
  return [...opening, ...middle, ...closing];
}

function describe(nic, frame) {
  const text = frame.toString('hex');
  const isBonded = BOND_MACS.some((mac) => text.startsWith(mac.replaceAll(':', '')));
  return `${nic} ${isBonded ? `(gateway)${text.slice(12)}` : text}`;
}

/** What the appliance itself makes has a random identifier, and its errors are limited by the clock. */
function isApplianceMade(frame) {
  return frame.readUInt16BE(12) === 0x0800 && frame.readUInt16BE(18) !== 7;
}

function play(script, options, mode) {
  return withRig({ ...options, mtus: { wan: WAN_MTU }, cache: mode !== 'off' }, async (rig) => {
    rig.neighbours = NEIGHBOURS;
    const outputs = [];
    for (const { nic, packet, before = [], empties, rules } of script) {
      if (empties && mode === 'emptied') await rig.dataplane.emptyCache();
      if (rules) await rig.dataplane.apply(rules);
      rig.far[nic].send(...before);
      const out = Object.entries(rig.pass(nic, packet));
      outputs.push(
        out.flatMap(([to, frames]) => frames.filter((f) => !isApplianceMade(f)).map((f) => describe(to, f))).sort(),
      );
    }
    const { sessions } = await rig.dataplane.sessions({}, 1000);
    const drops = (await rig.dataplane.counters()).filter(({ name, isDrop }) => isDrop && !name.startsWith('fragment'));
    return {
      outputs,
      sessions: sessions.map(({ source, protocol, state, sent, received }) => ({
        source,
        protocol,
        state,
        sent,
        received,
      })),
      filters: await rig.dataplane.filterCounts(),
      drops: drops.filter(({ packets }) => packets > 0),
      cache: await rig.dataplane.cache(),
    };
  });
}

/** `isUsed` says whether the cache did enough of the work for the comparison to mean something. */
async function compare(script, options, leastOut, isUsed) {
  const expected = await play(script, options, 'off');
  assert.ok(expected.outputs.flat().length > leastOut, 'traffic crosses');
  for (const mode of ['on', 'emptied']) {
    const actual = await play(script, options, mode);
    for (const [index, { packet }] of script.entries()) {
      const what = JSON.stringify({ ...packet, payload: packet.payload?.length });
      assert.equal(actual.outputs[index], expected.outputs[index], `cache ${mode}, step ${index}: ${what}`);
    }
    for (const report of ['sessions', 'filters', 'drops']) assert.equal(actual[report], expected[report], report);
    assert.ok(isUsed(actual.cache, mode), `cache ${mode} did too little: ${JSON.stringify(actual.cache)}`);
  }
}

function holdsFor(name, seed, conversations, options) {
  test(`${name} gives the same frames and counts with the cache on, off and emptied at random`, () =>
    compare(scriptFor(conversations, seed), options, STEPS * 0.75, ({ packets }, mode) => {
      return packets >= (mode === 'on' ? STEPS / 2 : 1);
    }));
}

/**
 * Strangers flood the WAN from random addresses and ports. Meanwhile a PC opens sessions, whose replies lie in the midst
 * of what is refused, and commits open and close ports.
 */
function floodScript(rules, asked, answerTo) {
  const anyOf = (...values) => fc.constantFrom(...values);
  const stranger = fc.record({
    source: fc.nat(2 ** 32 - 1).map((word) => [24, 16, 8, 0].map((shift) => (word >>> shift) & 255).join('.')),
    target: anyOf(answerTo(asked).target, answerTo(asked).target, asked.source),
    protocol: anyOf(TCP, TCP, UDP, UDP, ICMP),
    sourcePort: fc.nat(65535),
    targetPort: fc.oneof({ weight: 9, arbitrary: fc.nat(65535) }, { weight: 1, arbitrary: anyOf(22, 23, 68, 8080) }),
    flags: anyOf(SYN, SYN, ACK, RST, SYN | ACK),
    tos: anyOf(0, 0, 0, 0x10),
    oddity: fc.nat(ODDITIES.length * 10),
  });
  const drawn = fc.sample(stranger, { seed: 6, numRuns: 4000, unbiased: true });
  // A fragment is counted when it times out, and errors about long packets are limited by the clock.
  const oddityOf = ({ oddity }) => (ODDITIES[oddity]?.fragment || ODDITIES[oddity]?.payload ? {} : ODDITIES[oddity]);
  const flood = drawn.map((fields) => frameOf({ ...answerTo(asked), isReply: false, ...fields, ...oddityOf(fields) }));
  const fromWan = (name, action, match) => ({ name, action, match: { from: [0], ...match } });
  const openings = [
    [],
    [fromWan('ssh', 'allow', { targetPorts: [[22, 22]] }), fromWan('low', 'drop', { targetPorts: [[0, 1023]] })],
    [
      fromWan('urgent', 'drop', { tos: { value: 0x10, mask: 0x10 } }),
      fromWan('low', 'allow', { targetPorts: [[0, 99]] }),
    ],
  ];
  return Array.from({ length: 150 }, (_, round) => {
    const question = { ...asked, protocol: [TCP, UDP, ICMP][round % 3], flags: SYN, sourcePort: 30_000 + round };
    const answer = { ...answerTo(question), flags: SYN | ACK, ack: 1 };
    const isCommit = round % 25 === 0;
    // No session may time out in one run and not in another.
    const lasting = { initialTimeoutMs: 3_600_000, ongoingTimeoutMs: 3_600_000 };
    const filters = [...rules.filters, ...openings[Math.floor(round / 25) % 3]].map((one) => ({ ...one, ...lasting }));
    const before = round === 0 ? flood : flood.slice(round * 20, round * 20 + 200);
    return [
      { nic: 'wan', packet: answer, rules: isCommit && { ...rules, filters }, empties: round % 40 === 7 },
      { nic: 'lan', packet: question },
      { nic: 'wan', packet: answer, before },
    ];
  }).flat();
}

function holdsInFlood(name, rules, asked, answerTo) {
  test(`${name} gives the same frames and counts while the cache drops a flood`, () =>
    compare(floodScript(rules, asked, answerTo), { rules }, 300, ({ refused }) => refused > 100));
}

holdsFor('stealth', 1, stealthConversations(), { rules: rulesWith() });
holdsFor('routing', 2, routedConversations(BY_ROUTE.source), { rules: routerRules() });
holdsFor('NAT', 3, routedConversations(WAN_ADDRESS), { rules: routerRules({ nat: true }) });
holdsFor('a bond', 4, routedConversations(BY_ROUTE.source), { rules: routerRules({ bond: true }) });
holdsFor('NAT behind a switch', 5, routedConversations(WAN_ADDRESS), {
  rules: routerRules({ nat: true }),
  lan: ['lan', 'lan2'],
});
holdsInFlood('stealth', rulesWith(), BY_STEALTH, reversed);
holdsInFlood('NAT', routerRules({ nat: true }), BY_ROUTE, (asked) => ({
  ...reversed(asked),
  sourceMac: BOND_MACS[0],
  targetMac: OWN_MACS.wan,
  target: WAN_ADDRESS,
}));

test.run();
