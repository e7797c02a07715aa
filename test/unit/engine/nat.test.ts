import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MEMORY_PORTS } from '../../../drivers/memory/memory-engine.ts';
import { PortPool } from '../../../os/engine/nat-ports.ts';
import {
  ANYTHING,
  Box,
  hosts,
  ip,
  LAN,
  LAN_MAC,
  like,
  MINUTES,
  NAT_ROUTER,
  OUTGOING,
  one,
  only,
  PC_MAC,
  ROUTER_MAC,
  SECOND_ROUTER_MAC,
  SECONDS,
  SELF,
  subnet,
  WAN,
  WAN_MAC,
} from './box.ts';
import { frameOf, icmp, ipPacket, readIp, reverse, tcp, udp, whoHas } from './packets.ts';

const [PC, OUTSIDE, FAR] = ['10.0.0.2', '203.0.113.2', '198.51.100.9'];
const [CLIENT, MAPPED, SERVER] = [`${PC}:4000`, `${OUTSIDE}:4000`, `${FAR}:80`];
const OTHER_MAC = '02:00:00:00:00:0b';
const MAIL = {
  name: 'mail',
  match: { from: [WAN], to: [SELF], targetPorts: one(25) },
  newTarget: ip(PC),
  newPort: 2525,
};
const MAIL_IN = {
  name: 'mail-in',
  match: { from: [WAN], to: [LAN], target: hosts(PC), targetPorts: one(2525) },
  action: 'allow',
};
const router = (settings = {}, options = {}) => new Box({ ...NAT_ROUTER, ...settings }, options);
const narrowWan = { ports: [{ ...MEMORY_PORTS[WAN], mtu: 1400 }, ...MEMORY_PORTS.slice(1)] };
const portOf = (endpoint) => Number(endpoint.split(':')[1]);

test('a session leaves from the WAN address, on its own port, and its replies come back', () => {
  const box = router();
  only(box.lan(udp(CLIENT, SERVER, { data: 'odd' })), {
    side: WAN,
    from: MAPPED,
    to: SERVER,
    ttl: 63,
    fromMac: WAN_MAC,
    toMac: ROUTER_MAC,
  });
  only(box.wan(udp(SERVER, MAPPED)), { side: LAN, from: SERVER, to: CLIENT, ttl: 63, fromMac: LAN_MAC, toMac: PC_MAC });
  only(box.lan(udp(CLIENT, SERVER, { noChecksum: true })), { noChecksum: true });
  like(box.sessions()[0].translated, { source: ip(OUTSIDE), sourcePort: 4000 });
});

test('RFC 4787 REQ-1, 2, 11 and RFC 5382 REQ-1: one inside port has one outside port, whatever the target', () => {
  for (const kind of [udp, tcp]) {
    const box = router();
    box.lan(kind('10.0.0.3:4000', SERVER));
    const sources = [SERVER, `${FAR}:81`, '198.51.100.77:80'].map((target) => box.lan(kind(CLIENT, target))[0].from);
    assert.is(new Set(sources).size, 1);
    assert.is.not(sources[0], MAPPED);
  }
});

test('RFC 4787 REQ-3, 3a, 4 and RFC 5382 REQ-7: 200 hosts on one port each get their own, of like range and parity', () => {
  for (const port of [4001, 500]) {
    const box = router();
    const inside = Array.from({ length: 100 * (port > 1023 ? 2 : 1) }, (_, i) => `10.0.1.${i}:${port}`);
    const outside = inside.map((from) => box.lan(udp(from, SERVER))[0].from);
    assert.is(new Set(outside).size, inside.length);
    assert.ok(outside.map(portOf).every((other) => other % 2 === port % 2 && other > 1023 === port > 1023));
    assert.equal(
      outside.map((to) => box.wan(udp(SERVER, to))[0].to),
      inside,
    );
  }
});

test('a pool hands out every high port once, and again after it is released', () => {
  let state = 1;
  const pool = new PortPool(() => (state = (state * 48271) % 0x7fffffff));
  for (let host = 0; host < 64_512; host++) assert.ok(pool.hold(pool.pickFree(4000), host, 4000));
  assert.is(pool.pickFree(4000), -1);
  const port = pool.mappingOf(777, 4000);
  pool.release(port);
  assert.equal([pool.mappingOf(777, 4000), pool.pickFree(4000)], [-1, port]);
});

test('RFC 4787 REQ-5, 6, RFC 5382 REQ-5 and RFC 5508 REQ-2: translated sessions last as long as required', () => {
  const lifeOf = (act, settings) => {
    const box = router(settings);
    act(box);
    return box.sessions()[0].expiresInMs / MINUTES;
  };
  const close = (box) => {
    box.connect(CLIENT, SERVER);
    box.lan(tcp(CLIENT, SERVER, 'FA'));
    box.wan(tcp(SERVER, MAPPED, 'FA'));
  };
  const refresh = (box) => [box.lan(udp(CLIENT, SERVER)), box.wait(MINUTES), box.lan(udp(CLIENT, SERVER))];
  const acts = [
    refresh,
    (box) => box.lan(tcp(CLIENT, SERVER)),
    (box) => box.connect(CLIENT, SERVER),
    close,
    (box) => box.lan(icmp(PC, FAR, 8)),
  ];
  assert.equal(
    acts.map((act) => lifeOf(act)),
    [2, 4, 124, 4, 1],
  );
  assert.is(lifeOf(acts[1], { filters: [{ ...OUTGOING, initialTimeoutMs: 30 * SECONDS }] }), 0.5);
});

test('RFC 4787 REQ-8 and RFC 5382 REQ-3, 4: only the far end gets in, and a stranger’s SYN gets no answer', () => {
  const box = router();
  box.connect(CLIENT, SERVER);
  for (const stranger of [`${FAR}:81`, '198.51.100.77:80']) box.drops(WAN, tcp(stranger, MAPPED), 'filter-drop');
  box.drops(WAN, tcp(SERVER, CLIENT, 'A'), 'filter-drop');
  assert.equal(box.wait(7 * SECONDS), []);
});

test('RFC 5382 REQ-2: a simultaneous open is established', () => {
  const box = router();
  box.lan(tcp(CLIENT, SERVER, 'S', { seq: 1000 }));
  only(box.wan(tcp(SERVER, MAPPED, 'S', { seq: 5000 })), { to: CLIENT });
  only(box.lan(tcp(CLIENT, SERVER, 'SA', { seq: 1000, ack: 5001 })), { from: MAPPED });
  only(box.sessions(), { state: 'established' });
});

test('RFC 4787 REQ-9, RFC 5382 REQ-8 and RFC 5508 REQ-7: two inside hosts meet at their outside ports', () => {
  for (const kind of [udp, tcp]) {
    const box = router();
    const [peer, peerMapped] = ['10.0.0.3:5000', `${OUTSIDE}:5000`];
    const fromPeer = (to) => ({ ...kind(peer, to), fromMac: OTHER_MAC });
    box.lan(kind(CLIENT, SERVER));
    box.lan(fromPeer(SERVER));
    assert.equal(box.lan(fromPeer(MAPPED)), [], 'the PC has not sent to the peer yet');
    const { frame } = only(box.lan(kind(CLIENT, peerMapped)), { side: LAN, from: MAPPED, to: peer, toMac: OTHER_MAC });
    only(box.lan(fromPeer(MAPPED)), { side: LAN, from: peerMapped, to: CLIENT });
    const { data } = only(
      box.lan(icmp('10.0.0.3', OUTSIDE, 3, { code: 3, data: frame.subarray(14), fromMac: OTHER_MAC })),
      { from: OUTSIDE, to: PC },
    );
    like(readIp(data), { from: CLIENT, to: peerMapped });
  }
});

test('RFC 5508 REQ-1: pings with one identifier from two hosts each get their reply', () => {
  const box = router();
  const ids = [PC, '10.0.0.3'].map((host) => only(box.lan(icmp(host, FAR, 8, { id: 7 })), { from: OUTSIDE }).id);
  assert.equal(
    ids.map((id) => only(box.wan(icmp(FAR, OUTSIDE, 0, { id })), { id: 7 }).to),
    [PC, '10.0.0.3'],
  );
});

test('RFC 5508 REQ-3, 4, 6, RFC 4787 REQ-12 and RFC 5382 REQ-9, 10: errors from outside are checked, translated, and end nothing', () => {
  for (const packet of [udp(CLIENT, SERVER), tcp(CLIENT, SERVER), icmp(PC, FAR, 8, { id: 4000 })]) {
    const box = router();
    box.lan({ ...packet, from: packet.from.replace(PC, '10.0.0.3') });
    const quote = box.lan({ ...packet, options: Buffer.of(1, 1, 1, 0) })[0].frame.subarray(14);
    const error = icmp('192.0.2.77', OUTSIDE, 3, { code: 4, rest: 1280, data: quote });
    const { data } = only(box.wan(error), { side: LAN, from: '192.0.2.77', to: PC, type: 3, code: 4, rest: 1280 });
    like(readIp(data), packet);
    box.drops(WAN, { ...error, noChecksum: true }, 'bad-checksum');
    box.drops(WAN, { ...error, data: Buffer.from(quote).fill(0, 10, 12) }, 'filter-drop');
    box.drops(WAN, { ...error, type: 5 }, 'not-routable');
    assert.is(box.sessions().length, 2);
  }
});

test('RFC 5508 REQ-5: errors from inside show no private address', () => {
  const box = router();
  box.lan(udp(CLIENT, SERVER));
  const quote = box.wan(udp(SERVER, MAPPED))[0].frame.subarray(14);
  const { data } = only(box.lan(icmp('10.0.0.99', FAR, 11, { data: quote })), { side: WAN, from: OUTSIDE, to: FAR });
  like(readIp(data), { from: SERVER, to: MAPPED });
  box.drops(LAN, icmp(PC, FAR, 3, { data: ipPacket(udp(SERVER, `${PC}:9`)) }), 'untranslatable');
});

test('no stray segment, reply or bypassed packet leaks a private address', () => {
  const box = router({ filters: [{ ...OUTGOING, bypass: true }] });
  for (const [i, flags] of ['FA', 'R', 'RA', 'A', 'SA'].entries()) {
    only(box.lan(tcp(`${PC}:${4000 + i}`, SERVER, flags)), { from: `${OUTSIDE}:${4000 + i}` });
  }
  box.drops(LAN, icmp(PC, FAR, 0), 'untranslatable');
  box.change({
    subnets: [NAT_ROUTER.subnets[0]],
    routes: [{ name: 'out', match: {}, sendTo: WAN, nat: true }],
    gateway: undefined,
  });
  box.drops(LAN, udp(CLIENT, SERVER), 'no-address');
});

test('RFC 4787 REQ-13 and RFC 5508 REQ-10: too big is fragmented, or refused with the MTU if it may not be', () => {
  const box = router({}, narrowWan);
  const big = udp(CLIENT, SERVER, { data: Buffer.alloc(1472) });
  const { data } = only(box.lan({ ...big, df: true }), { side: LAN, from: '10.0.0.1', type: 3, code: 4, rest: 1400 });
  assert.is(data.readUInt32BE(12), ip(PC));
  assert.equal(
    box.lan(big).map(({ from, offset, more, body }) => [from, offset, more, body.length]),
    [
      [OUTSIDE, 0, true, 1376],
      [OUTSIDE, 1376, false, 104],
    ],
  );
});

test('RFC 4787 REQ-14: fragments are translated in any order', () => {
  const box = router();
  const data = Buffer.alloc(1992, 'fragment');
  box.lan(udp(CLIENT, SERVER));
  box.wan(udp(SERVER, MAPPED, { data, fragment: [1000, 2000] }));
  const pieces = box.wan(udp(SERVER, MAPPED, { data, fragment: [0, 1000] }));
  assert.equal(
    pieces.map(({ to }) => to),
    [PC, PC],
  );
  assert.equal(Buffer.concat(pieces.map(({ body }) => body)), ipPacket(udp(SERVER, CLIENT, { data })).subarray(20));
});

test('the MSS is clamped both ways, wherever the option lies', () => {
  const box = router({}, narrowWan);
  only(box.lan(tcp(CLIENT, SERVER, 'S', { mss: 1460 })), { tcpOptions: Buffer.of(2, 4, 5, 80) });
  only(box.wan(tcp(SERVER, MAPPED, 'SA', { tcpOptions: Buffer.of(1, 2, 4, 5, 180, 1, 1, 0) })), {
    tcpOptions: Buffer.of(1, 2, 4, 5, 80, 1, 1, 0),
  });
  only(box.lan(tcp(CLIENT, SERVER, 'S', { mss: 536 })), { tcpOptions: Buffer.of(2, 4, 2, 24) });
});

test('without ports, replies go to the host that was last active', () => {
  const box = router();
  for (const host of [PC, '10.0.0.3', PC]) {
    only(box.lan({ protocol: 47, from: host, to: FAR }), { from: OUTSIDE });
    only(box.wan({ protocol: 47, from: FAR, to: OUTSIDE }), { to: host });
  }
});

test('a port map is filtered by its delivered target, and replies leave by the gateway it came from', () => {
  const box = router({ portmaps: [MAIL], filters: [MAIL_IN] });
  for (const [port, fromMac] of [
    [1, ROUTER_MAC],
    [2, SECOND_ROUTER_MAC],
  ]) {
    only(box.wan(tcp(`${FAR}:${port}`, `${OUTSIDE}:25`, 'S', { fromMac })), {
      side: LAN,
      from: `${FAR}:${port}`,
      to: `${PC}:2525`,
    });
    only(box.lan(tcp(`${PC}:2525`, `${FAR}:${port}`, 'SA')), { from: `${OUTSIDE}:25`, toMac: fromMac });
  }
  box.change({ filters: [] });
  box.drops(WAN, tcp(`${FAR}:3`, `${OUTSIDE}:25`), 'filter-drop');
});

test('a port map serves the LAN too, filtered as from the WAN and with the source translated', () => {
  const box = router({ portmaps: [MAIL], filters: [MAIL_IN] });
  const request = tcp('10.0.0.3:4000', `${OUTSIDE}:25`, 'S', { fromMac: OTHER_MAC });
  only(box.lan(request), { side: LAN, from: '10.0.0.1:4000', to: `${PC}:2525`, toMac: PC_MAC });
  only(box.lan(tcp(`${PC}:2525`, '10.0.0.1:4000', 'SA')), {
    from: `${OUTSIDE}:25`,
    to: '10.0.0.3:4000',
    toMac: OTHER_MAC,
  });
  box.change({ filters: [OUTGOING] });
  box.drops(LAN, { ...request, from: '10.0.0.3:4001' }, 'filter-drop');
});

test('a port map takes over stealth traffic, and is tried where there is no route', () => {
  const proxy = {
    name: 'proxy',
    match: { from: [LAN], targetPorts: one(80) },
    newTarget: ip('203.0.113.3'),
    newPort: 3128,
    newSource: 'self',
  };
  for (const stealth of [true, false]) {
    const box = new Box({ subnets: [subnet(WAN, `${OUTSIDE}/28`, { stealth })], portmaps: [proxy] });
    const sent = only(box.lan(tcp(CLIENT, SERVER)), { from: MAPPED, to: '203.0.113.3:3128', toMac: SECOND_ROUTER_MAC });
    only(box.wan(tcp(sent.to, sent.from, 'SA', { toMac: WAN_MAC })), {
      side: LAN,
      from: SERVER,
      to: CLIENT,
      toMac: PC_MAC,
    });
  }
});

test('under mirror the host has the leased address, the gateway’s is the appliance’s, and NAT keeps off the host’s ports', () => {
  const mirror = subnet(LAN, '203.0.113.1/28', { mirrorHost: ip(OUTSIDE) });
  const portmaps = [{ name: 'all', match: { from: [WAN], to: [SELF] }, sendTo: LAN }];
  const neighbours = [{ '203.0.113.1': ROUTER_MAC }, { [OUTSIDE]: OTHER_MAC }];
  const box = router({ subnets: [mirror, ...NAT_ROUTER.subnets], portmaps, filters: [ANYTHING] }, { neighbours });
  const host = { fromMac: OTHER_MAC };
  for (const target of ['203.0.113.1', '203.0.113.5'])
    only(box.lan(whoHas(target, OUTSIDE, host)), { arp: 'reply', fromMac: LAN_MAC });
  assert.equal(box.lan(whoHas(OUTSIDE, '0.0.0.0', host)), []);
  only(box.lan(tcp(MAPPED, '203.0.113.1:22', 'S', host)), { side: SELF });
  only(box.self(udp('169.254.0.2:9', '203.0.113.1:53')), { side: WAN, from: `${OUTSIDE}:9` });
  only(box.wan(tcp(SERVER, `${OUTSIDE}:25`)), { side: LAN, to: `${OUTSIDE}:25`, toMac: OTHER_MAC });

  const own = udp(MAPPED, SERVER);
  only(box.lan({ ...own, ...host }), { side: WAN, from: MAPPED });
  assert.is.not(box.lan(udp(CLIENT, `${FAR}:81`))[0].from, MAPPED);
  only(box.wan(reverse(own)), { to: MAPPED, toMac: OTHER_MAC });
  assert.equal(box.events('duplicate-address'), []);
});

test('a session that began by stealth is translated once its host sends it to the appliance as a router', () => {
  const box = new Box();
  for (const client of [CLIENT, `${PC}:4001`]) assert.ok(box.crosses(LAN, udp(client, SERVER)));
  box.change(NAT_ROUTER);
  only(box.lan(udp(CLIENT, SERVER)), { from: MAPPED });
  only(box.wan(udp(SERVER, MAPPED)), { to: CLIENT });
  box.drops(LAN, icmp(PC, FAR, 3, { data: ipPacket(udp(SERVER, `${PC}:4001`)) }), 'untranslatable');
});

test('a stream that never pauses is translated from when its subnet says nat, unless a route exempts it', () => {
  const exempt = { name: 'exempt', match: { target: hosts('198.51.100.77') }, sendTo: WAN };
  const box = router({ subnets: [subnet(LAN, '10.0.0.1/16'), NAT_ROUTER.subnets[1]], routes: [exempt] });
  const sources = () => [SERVER, '198.51.100.77:80'].map((target) => box.lan(udp(CLIENT, target))[0].from);
  assert.equal(sources(), [CLIENT, CLIENT]);
  box.change({ ...NAT_ROUTER, routes: [{ ...exempt, gateway: ip('203.0.113.3') }] });
  assert.equal(sources(), [MAPPED, CLIENT]);
  assert.is(box.count('sessions-rerouted'), 1);
});

test('a packet for another inside host’s outside port runs out of time on its own side', () => {
  const box = router();
  box.lan(udp('10.0.0.3:5000', SERVER, { fromMac: OTHER_MAC }));
  box.lan(udp('10.0.0.3:5000', MAPPED, { fromMac: OTHER_MAC }));
  box.ask('clearSessions', { filter: '(built-in)' });
  only(box.lan(udp(CLIENT, `${OUTSIDE}:5000`, { ttl: 1 })), { side: LAN, to: PC, type: 11 });
});

test('padding does not make a frame too long for its exit', () => {
  const box = router({}, narrowWan);
  const frame = frameOf(udp(CLIENT, SERVER, { fromMac: PC_MAC, toMac: LAN_MAC }));
  const sent = only(box.lan(Buffer.concat([frame], 1514)), { from: MAPPED });
  assert.ok(sent.frame.length <= 1414);
});

test('a ping’s reply that is all zeros once translated has a right checksum', () => {
  const box = router();
  box.lan(icmp('10.0.0.3', FAR, 8, { id: 0 }));
  const [{ id }] = box.lan(icmp(PC, FAR, 8, { id: 0 }));
  const { frame } = only(box.wan(icmp(FAR, OUTSIDE, 0, { id })), { to: PC, id: 0 });
  assert.is(frame.readUInt16BE(36), 0xffff);
});

test.run();
