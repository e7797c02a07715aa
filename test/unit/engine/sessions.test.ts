import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { compilePolicy } from '../../../os/engine/policy.ts';
import {
  ANYTHING,
  Box,
  ip,
  LAN,
  like,
  MINUTES,
  NAT_ROUTER,
  OUTGOING,
  one,
  only,
  ROUTER_MAC,
  rulesOf,
  SECONDS,
  SELF,
  WAN,
} from './box.ts';
import { icmp, ipPacket, reverse, tcp, udp } from './packets.ts';

const [PC, FAR] = ['198.51.100.10', '203.0.113.9'];
const [CLIENT, SERVER] = [`${PC}:4000`, `${FAR}:80`];
const fromClient = (flags, more) => tcp(CLIENT, SERVER, flags, { seq: 1001, ack: 5001, ...more });
const fromServer = (flags, more) => tcp(SERVER, CLIENT, flags, { seq: 5001, ack: 1001, ...more });
const hostNumber = (i) => `100.64.${i >>> 8}.${i & 255}`;

function lasts(box, ms) {
  box.wait(ms - SECONDS / 2);
  assert.is(box.sessions().length, 1);
  box.wait(3 * SECONDS);
  assert.is(box.ask('status').sessions, 0);
}

function connected(settings) {
  const box = new Box(settings);
  box.connect(CLIENT, SERVER);
  return box;
}

const KINDS = [
  ['UDP', udp(CLIENT, SERVER), {}, 30 * SECONDS, 3 * MINUTES],
  ['a ping', icmp(PC, FAR, 8, { id: 9 }), { type: 0 }, 10 * SECONDS, MINUTES],
  ['an IPv6 ping', icmp('2001:db8::10', '2001:db8::9', 128, { id: 9 }), { type: 129 }, 10 * SECONDS, MINUTES],
  ['GRE', { protocol: 47, from: PC, to: FAR }, {}, 30 * SECONDS, 10 * MINUTES],
  ['TCP picked up mid-stream', fromClient('A'), {}, 30 * SECONDS, 124 * MINUTES],
];
for (const [name, packet, answer, initial, ongoing] of KINDS) {
  test(`${name} lasts ${initial / 1000} s unanswered and ${ongoing / 1000} s once answered`, () => {
    const box = new Box();
    box.lan(packet);
    lasts(box, initial);
    box.drops(WAN, reverse(packet, answer), 'filter-drop');
    box.lan(packet);
    assert.ok(box.crosses(WAN, reverse(packet, answer)));
    lasts(box, ongoing);
  });
}

test('a filter’s own timeouts replace the protocol’s', () => {
  const box = new Box({ filters: [{ ...OUTGOING, initialTimeoutMs: 2 * SECONDS, ongoingTimeoutMs: 20 * MINUTES }] });
  box.lan(udp(CLIENT, SERVER));
  lasts(box, 2 * SECONDS);
  box.lan(udp(CLIENT, SERVER));
  box.wan(udp(SERVER, CLIENT));
  lasts(box, 20 * MINUTES);
});

test('an outgoing ping lets in its reply, but no ping with the same identifier', () => {
  const box = new Box();
  box.lan(icmp(PC, FAR, 8, { id: 9 }));
  for (const other of [{ type: 8 }, { type: 14 }, { id: 10 }])
    box.drops(WAN, icmp(FAR, PC, 0, { id: 9, ...other }), 'filter-drop');
});

test('TCP is established by the whole handshake, and lasts 2 minutes after both FINs', () => {
  const box = new Box();
  const steps = [
    [LAN, fromClient('S', { seq: 1000 }), 'unanswered'],
    [WAN, fromServer('SA', { seq: 5000 }), 'opening'],
    [LAN, fromClient('A', { ack: 2 ** 31 }), 'opening'],
    [LAN, fromClient('A'), 'established'],
    [LAN, fromClient('FA'), 'closing'],
    [WAN, fromServer('FA', { ack: 1002 }), 'closed'],
    [LAN, fromClient('A', { seq: 1002, ack: 5002 }), 'closed'],
  ];
  for (const [side, segment, state] of steps) {
    assert.ok(box.crosses(side, segment));
    only(box.sessions(), { state });
  }
  lasts(box, 2 * MINUTES);
});

test('a reset in the window ends a session in 10 s, from either end and across the wrap', () => {
  for (const [side, reset] of [
    [WAN, fromServer('R')],
    [LAN, fromClient('RA')],
  ]) {
    const box = connected();
    assert.ok(box.crosses(side, reset));
    lasts(box, 10 * SECONDS);
  }
  const box = connected();
  box.lan(fromClient('A', { ack: 2 ** 32 - 5 }));
  box.wan(fromServer('A', { seq: 2 ** 32 - 5, data: Buffer.alloc(100) }));
  assert.ok(box.crosses(WAN, fromServer('R', { seq: 95 })));
});

test('a refused connection is told so', () => {
  const box = new Box();
  box.lan(fromClient('S', { seq: 1000 }));
  box.drops(WAN, fromServer('RA', { seq: 0, ack: 2 ** 30 }), 'reset-out-of-window');
  assert.ok(box.crosses(WAN, fromServer('RA', { seq: 0 })));
});

test('a reset outside the window, or with a wrong checksum, ends nothing', () => {
  const box = connected();
  for (const seq of [4000, 5001 + 70_000, 2 ** 31]) box.drops(WAN, fromServer('R', { seq }), 'reset-out-of-window');
  box.drops(WAN, fromServer('R', { noChecksum: true }), 'bad-checksum');
  box.wait(MINUTES);
  only(box.sessions(), { state: 'established' });
});

test('a forged reset is undone when its supposed sender goes on', () => {
  const box = connected();
  box.wan(fromServer('R', { seq: 6000 }));
  box.wan(fromServer('A'));
  box.wait(MINUTES);
  only(box.sessions(), { state: 'established' });
});

test('a new SYN on a closed session’s ports is filtered as a new session', () => {
  const box = connected();
  const [{ id }] = box.sessions();
  box.lan(fromClient('R'));
  assert.ok(box.crosses(LAN, fromClient('S')));
  assert.is.not(only(box.sessions(), { state: 'unanswered' }).id, id);
  box.wan(fromServer('RA', { ack: 1002 }));
  box.drops(WAN, fromServer('S'), 'filter-drop');
});

test('an ICMP error gets in when it quotes a session’s packet to its sender, and keeps nothing alive', () => {
  const cases = [
    [udp(CLIENT, SERVER), icmp('203.0.113.1', PC, 11), 28],
    [fromClient('S'), icmp('203.0.113.1', PC, 3, { code: 4 }), 28],
    [icmp(PC, FAR, 8, { id: 3 }), icmp('203.0.113.1', PC, 11), 28],
    [udp('[2001:db8::10]:1', '[2001:db8::9]:2'), icmp('2001:db8::1', '2001:db8::10', 2), 48],
  ];
  for (const [packet, message, quoted] of cases) {
    const box = new Box();
    const error = { ...message, data: ipPacket({ ...packet, data: 'some data' }).subarray(0, quoted) };
    box.drops(WAN, error, 'filter-drop');
    box.lan(packet);
    box.wait(5 * SECONDS);
    const [before] = box.sessions();
    assert.ok(box.crosses(WAN, error));
    box.drops(WAN, { ...error, to: error.to.replace(/10$/, '11') }, 'filter-drop');
    assert.equal(box.sessions(), [before]);
  }
});

test('a flood fills the table with unanswered sessions, which make way, and ends no established one', () => {
  const box = new Box({ filters: [ANYTHING] }, { capacity: 256 });
  box.connect(CLIENT, SERVER);
  for (let i = 0; i < 2000; i++) {
    assert.ok(box.crosses(WAN, tcp(`${hostNumber(i)}:1`, `${PC}:25`)));
    box.lan(tcp(`${PC}:25`, `${hostNumber(i)}:1`, 'SA', { ack: 1 }));
  }
  box.connect(`${PC}:4001`, SERVER);
  assert.is(box.sessions().filter(({ state }) => state === 'established').length, 2);
  assert.ok(box.count('sessions-evicted') > 1700);
});

test('a table full of established sessions refuses more, says so, and still lets the console in', () => {
  const box = new Box({}, { capacity: 256 });
  for (let i = 0; i < 240; i++) box.connect(`${hostNumber(i)}:1`, SERVER);
  box.drops(LAN, udp(CLIENT, SERVER), 'table-full');
  assert.is(box.events('table-full').length, 1);
  only(box.lan(tcp(CLIENT, '192.0.2.1:22')), { side: SELF });
});

test('one host gets half the table, and its console', () => {
  const box = new Box({}, { capacity: 256 });
  for (let port = 1; port <= 128; port++) box.connect(`${PC}:${port}`, SERVER);
  box.drops(LAN, udp(CLIENT, SERVER), 'host-limit');
  assert.ok(box.crosses(LAN, udp('198.51.100.11:1', SERVER)));
  only(box.lan(tcp(CLIENT, '192.0.2.1:22')), { side: SELF });
  box.ask('clearSessions', { host: ip(PC) });
  assert.ok(box.crosses(LAN, udp(CLIENT, SERVER)));
});

test('sessions are listed and cleared by id, filter and host, and clearing all spares logins', () => {
  const box = connected({ filters: [OUTGOING, ANYTHING] });
  box.wan(udp('[2001:db8::9]:1', '[2001:db8::10]:2', { tags: [4] }));
  box.lan(tcp(CLIENT, '192.0.2.1:22'));
  const sent = { packets: 2, bytes: 108 };
  const { id } = only(box.sessions({ filter: 'OUTGOING' }), {
    source: ip(PC),
    targetPort: 80,
    from: LAN,
    to: WAN,
    sent,
  });
  only(box.sessions({ id }), { filter: 'outgoing' });
  only(box.sessions({ host: ip('2001:db8::10') }), { vlans: [4], sourcePort: 1 });
  assert.is(box.sessions({ amongFilters: ['anything'] }).length, 2);
  like(box.ask('sessions', {}, 1), { total: 3 });
  assert.is(box.ask('clearSessions', { id: 0 }), 0);
  assert.is(box.ask('clearSessions', {}), 2);
  only(box.sessions(), { to: SELF, target: ip('192.0.2.1') });
});

test('the engine can tell whether other rules would let a login in again', () => {
  const box = new Box();
  box.lan(tcp(CLIENT, '192.0.2.1:22'));
  const login = { side: LAN, source: ip(PC), sourcePort: 4000, port: 22 };
  const admits = (settings, port = 22) => box.ask('admits', compilePolicy(rulesOf(settings)), login, port);
  const filters = [{ name: 'shut', match: { to: [SELF], targetPorts: one(2222) }, action: 'drop' }];
  assert.equal(
    [admits({ filters }), admits({ filters }, 2222), admits({ stealth: { lanAddress: undefined } })],
    [true, false, false],
  );
});

test('whether a login would get in again is known even when its session is gone', () => {
  const login = { side: LAN, source: ip(PC), sourcePort: 4000, port: 22 };
  const admits = (settings, from = login) => new Box().ask('admits', compilePolicy(rulesOf(settings)), from, 22);
  const shut = { name: 'shut', match: { to: [SELF], targetPorts: one(22) }, action: 'drop' };
  assert.equal([admits({}), admits({ filters: [shut] })], [true, false]);
  assert.not(admits({ stealth: { lanAddress: undefined } }));
  const remote = { ...login, side: WAN };
  assert.equal([admits(NAT_ROUTER, remote), admits({ ...NAT_ROUTER, filters: [ANYTHING] }, remote)], [false, true]);
});

test('a login that a port map takes from stealth is not let in again once nothing crosses', () => {
  const portmaps = [{ name: 'in', match: { from: [LAN], targetPorts: one(22) }, sendTo: SELF }];
  const box = new Box({ portmaps });
  only(box.lan(tcp(CLIENT, `${FAR}:22`)), { side: SELF });
  const login = { side: LAN, source: ip(PC), sourcePort: 4000, port: 22 };
  const admits = (stealth) => box.ask('admits', compilePolicy(rulesOf({ portmaps, stealth })), login, 22);
  assert.equal([admits({}), admits({ forward: false })], [true, false]);
});

test('a host is found at either end of a session, before and after translation, and in its own family only', () => {
  const box = new Box({ ...NAT_ROUTER, stealth: { forward: true } });
  box.lan(udp('10.0.0.2:1', '198.51.100.9:2'));
  box.lan(udp('[a00:2::]:1', '[2001:db8::9]:2', { toMac: ROUTER_MAC }));
  const found = (host) => box.sessions({ host: ip(host) }).length;
  assert.equal(['10.0.0.2', '203.0.113.2', '198.51.100.9', 'a00:2::', '2001:db8::9'].map(found), [1, 1, 1, 1, 1]);
  assert.equal(['10.0.0.3', '32.1.13.184', '::10.0.0.2', '2001:db8::8', '2001:db8:1::9'].map(found), [0, 0, 0, 0, 0]);
});

test.run();
