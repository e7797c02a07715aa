import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MEMORY_PORTS } from '../../../drivers/memory/memory-engine.ts';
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
import { icmp, readIp, reverse, tcp, udp, whoHas } from './packets.ts';

const [PC, FAR] = ['10.0.0.2', '198.51.100.9'];
const [CLIENT, SERVER] = [`${PC}:4000`, `${FAR}:80`];
const OUT = udp(CLIENT, SERVER);
const NEW_MAC = '02:00:00:00:00:99';
const PLAIN = { subnets: [subnet(LAN, '10.0.0.1/16'), subnet(WAN, '203.0.113.2/28')] };
const router = (settings = {}, options = {}) => new Box({ ...NAT_ROUTER, ...settings }, options);
const via = (gateway, more = {}) => ({ name: gateway, match: {}, sendTo: WAN, gateway: ip(gateway), ...more });
const FALLBACK = { routes: [via('203.0.113.3', { nat: true })], subnetsAt: 0 };

test('routes are tried in order, by source too, with the subnets at their place and the gateway last', () => {
  const routes = [via('203.0.113.3', { match: { source: hosts('10.0.0.7') } })];
  const box = router({ routes });
  only(box.lan(udp('10.0.0.7:1', SERVER)), { toMac: SECOND_ROUTER_MAC, from: '10.0.0.7:1' });
  only(box.lan(udp('10.0.0.7:1', '203.0.113.1:1')), { toMac: SECOND_ROUTER_MAC });
  only(box.lan(OUT), { toMac: ROUTER_MAC, from: '203.0.113.2:4000' });
  box.change({ subnetsAt: 0 });
  only(box.lan(udp('10.0.0.7:2', '203.0.113.1:1')), { toMac: ROUTER_MAC });
});

test('send-to any sets NAT, and the search goes on', () => {
  const box = router({ ...PLAIN, routes: [{ name: 'hide', match: { source: hosts(PC) }, nat: true }] });
  only(box.lan(OUT), { toMac: ROUTER_MAC, from: '203.0.113.2:4000' });
  only(box.lan(udp('10.0.0.3:1', SERVER)), { from: '10.0.0.3:1' });
});

test('weights are shares, a pair keeps its route, and an idle route’s share goes to the other weighted ones', () => {
  const neighbours = [Object.fromEntries([1, 3, 4, 5].map((n) => [`203.0.113.${n}`, `02:00:00:00:00:0${n}`])), {}];
  const choices = (weights, idle, port) => {
    const box = router(
      { routes: weights.map((weight, i) => via(`203.0.113.${3 + i}`, { weight, idle: i === idle })) },
      { neighbours },
    );
    return Array.from({ length: 2000 }, (_, i) =>
      box.lan(udp(`${PC}:${port}`, `100.64.${i >>> 8}.${i & 255}:1`))[0].toMac.at(-1),
    );
  };
  const hasShares = (picks, shares) => {
    for (const [router, share] of Object.entries(shares))
      assert.ok(Math.abs(picks.filter((pick) => pick === router).length / 20 - share) < 4);
  };
  const all = choices([50, 30, 20], -1, 1);
  hasShares(all, { 3: 50, 4: 30, 5: 20 });
  assert.equal(choices([50, 30, 20], -1, 2), all);
  const without = choices([50, 30, 20], 0, 1);
  hasShares(without, { 4: 60, 5: 40 });
  assert.ok(all.every((pick, i) => pick === '3' || pick === without[i]));
  hasShares(choices([25], -1, 1), { 3: 25, 1: 75 });
});

test('a router’s errors: time exceeded, network unreachable and, after three requests, host unreachable', () => {
  const box = router();
  const { data } = only(box.lan({ ...OUT, ttl: 1 }), { side: LAN, from: '10.0.0.1', to: PC, type: 11 });
  like(readIp(data), { from: CLIENT, to: SERVER });
  assert.equal(box.lan(udp(CLIENT, '203.0.113.9:1')), []);
  like(readIp(only(box.wait(5 * SECONDS), { side: LAN, to: PC, type: 3, code: 1 }).data), { from: CLIENT });
  assert.is(box.asked.filter(({ target }) => target === '203.0.113.9').length, 3);
  only(box.lan(udp(CLIENT, '203.0.113.15:1')), { type: 3, code: 0 });
  box.change({ gateway: undefined });
  only(box.lan(udp(CLIENT, `${FAR}:81`)), { type: 3, code: 0 });
});

test('what is routed from the LAN to the LAN is filtered, and IPv6 and tagged frames are not routed', () => {
  const box = router({ subnets: [...NAT_ROUTER.subnets, subnet(LAN, '10.1.0.1/24')] });
  box.drops(LAN, udp('10.1.0.2:1', CLIENT), 'filter-drop');
  box.change({ filters: [ANYTHING] });
  only(box.lan(udp('10.1.0.2:1', CLIENT)), { side: LAN, from: '10.1.0.2:1' });
  box.drops(LAN, { ...OUT, tags: [5] }, 'not-routable');
  box.drops(LAN, udp('[2001:db8::1]:1', '[2001:db8::2]:1'), 'not-routable');
  box.drops(WAN, udp('203.0.113.2:1', CLIENT), 'impossible-source');
});

test('packets wait for ARP in order, in a bounded queue', () => {
  const box = router(PLAIN);
  for (let i = 0; i < 300; i++) box.lan(udp(CLIENT, '203.0.113.9:1', { data: String(i) }));
  const sent = box.wan({ arp: 'reply', sender: '203.0.113.9', target: '203.0.113.2', fromMac: NEW_MAC });
  assert.equal(
    sent.map(({ data }) => Number(data)),
    [...Array(256).keys()],
  );
  assert.is(box.count('neighbour-queue'), 44);
});

test('a neighbour’s new MAC reaches its sessions: at once if announced, else when it is next asked', () => {
  const box = router();
  box.lan(OUT);
  only(box.wan(udp(SERVER, '203.0.113.2:4000')), { toMac: PC_MAC });
  box.lan(whoHas(PC, PC, { fromMac: NEW_MAC }));
  only(box.wan(udp(SERVER, '203.0.113.2:4000')), { toMac: NEW_MAC });
  box.neighbours[WAN]['203.0.113.1'] = SECOND_ROUTER_MAC;
  box.wait(35 * SECONDS);
  only(box.lan(OUT), { toMac: SECOND_ROUTER_MAC });
  box.wait(10 * MINUTES);
  assert.equal(
    box.ask('neighbours').map(({ address }) => address),
    [ip('203.0.113.1')],
  );
});

test('ARP is answered for own addresses on their side and for proxied ranges, and never for a host’s own check', () => {
  const routes = [
    { name: 'proxy', match: { from: [LAN], target: hosts('10.0.9.0', '10.0.9.255') }, sendTo: WAN, proxyArp: true },
  ];
  const box = router({ routes });
  for (const target of ['10.0.0.1', '10.0.9.7'])
    only(box.lan(whoHas(target, PC)), { sender: target, fromMac: LAN_MAC, toMac: PC_MAC });
  assert.equal(
    [box.lan(whoHas('10.0.9.7', '0.0.0.0')), box.wan(whoHas('10.0.9.7', FAR)), box.wan(whoHas('10.0.0.1', FAR))],
    [[], [], []],
  );
});

test('a new address is announced twice, as after a link’s return, and a rival is reported', () => {
  const box = router();
  const announced = () => box.asked.filter(({ sender, target }) => sender === '10.5.0.1' && target === sender).length;
  box.change({ subnets: [...NAT_ROUTER.subnets, subnet(LAN, '10.5.0.1/24')] });
  box.wait(10 * SECONDS);
  assert.is(announced(), 2);
  for (const up of [false, true]) box.memory.engine.setPort(LAN, { ...MEMORY_PORTS[LAN], up });
  box.sent();
  assert.is(announced(), 3);
  for (let i = 0; i < 5; i++) box.lan(whoHas('10.5.0.9', '10.5.0.1'));
  only(box.events('duplicate-address'), { side: LAN, address: ip('10.5.0.1') });
});

const BOTH_SIDES = {
  subnets: [LAN, WAN].map((side) => subnet(side, '203.0.113.2/28', { stealth: true })),
  gateway: NAT_ROUTER.gateway,
};

test('a PC may use the appliance as its gateway while the router answers straight to the PC', () => {
  const box = new Box(BOTH_SIDES);
  const packet = udp('203.0.113.10:1', SERVER);
  only(box.lan({ ...packet, toMac: LAN_MAC }), { fromMac: WAN_MAC, toMac: ROUTER_MAC, ttl: 63 });
  assert.ok(box.crosses(WAN, reverse(packet)));
  box.change({ filters: [ANYTHING] });
  assert.ok(box.crosses(WAN, udp(SERVER, '203.0.113.10:2')));
  only(box.lan(udp('203.0.113.10:2', SERVER, { toMac: LAN_MAC })), { toMac: ROUTER_MAC, ttl: 63 });
  assert.is(box.sessions().length, 2);
});

test('a target in subnets on both sides goes where ARP finds it', () => {
  const box = new Box(BOTH_SIDES);
  only(box.self(udp('169.254.0.2:1', '203.0.113.1:53')), { side: WAN, from: '203.0.113.2:1' });
  const toUnknown = udp('169.254.0.2:2', '203.0.113.3:53');
  box.self(toUnknown);
  only(box.self(toUnknown), { side: WAN, toMac: SECOND_ROUTER_MAC });
});

test('a bond cycles over its gateways, for replies too, and skips one that has gone silent', () => {
  const gatewayBond = ['203.0.113.1', '203.0.113.3'].map(ip);
  const box = router({
    ...PLAIN,
    gateway: { address: ip('203.0.113.0'), side: WAN },
    gatewayBond,
    filters: [ANYTHING],
  });
  const fourOf = (packet) => [1, 2, 3, 4].map(() => box.lan(packet)[0].toMac.at(-1)).join('');
  assert.match(fourOf(OUT), /1313|3131/);
  box.wan(udp(SERVER, `${PC}:25`));
  assert.match(fourOf(udp(`${PC}:25`, SERVER)), /1313|3131/);
  box.neighbours[WAN]['203.0.113.3'] = undefined;
  box.wait(25 * SECONDS);
  box.lan(OUT);
  box.wait(20 * SECONDS);
  assert.is(fourOf(OUT), '1111');
});

test('a session keeps its route until a reroute, which moves UDP, resets translated TCP and spares the WAN’s', () => {
  const box = router({ filters: [ANYTHING] });
  box.lan(OUT);
  box.connect(CLIENT, SERVER);
  box.wan(udp(SERVER, `${PC}:25`));
  box.change(FALLBACK);
  only(box.lan(OUT), { toMac: ROUTER_MAC });
  box.ask('reroute');
  only(box.sent(), { side: LAN, from: SERVER, to: CLIENT, flags: 'RA', seq: 5001 });
  only(box.lan(OUT), { toMac: SECOND_ROUTER_MAC, from: '203.0.113.2:4000' });
  only(box.lan(udp(`${PC}:25`, SERVER)), { toMac: ROUTER_MAC });
  box.connect(CLIENT, SERVER);
  box.ask('reroute');
  assert.equal([box.sent(), box.sessions().length], [[], 3]);
});

test('a reroute to another side filters the session again', () => {
  const box = router(PLAIN);
  box.lan(OUT);
  box.change({ routes: [via('10.0.0.2', { sendTo: LAN })] });
  box.ask('reroute');
  assert.equal(box.sessions(), []);
});

test('a reroute to another host or port filters the session again, and it takes that filter’s timeouts', () => {
  const mapped = (change) => [{ name: 'map', match: { from: [LAN] }, ...change }];
  const only80 = { ...ANYTHING, match: { target: hosts(FAR), targetPorts: [[80, 80]] } };
  const brief = { ...ANYTHING, name: 'brief', match: { targetPorts: [[82, 82]] }, initialTimeoutMs: 5 * SECONDS };
  const rerouted = (change) => {
    const box = router({ filters: [only80, brief] });
    box.lan(OUT);
    box.change({ portmaps: mapped(change) });
    box.ask('reroute');
    return box;
  };
  for (const change of [{ newTarget: ip('198.51.100.66') }, { newPort: 81 }]) {
    rerouted(change).drops(LAN, OUT, 'filter-drop');
  }
  const box = rerouted({ newPort: 82 });
  only(box.lan(OUT), { to: `${FAR}:82` });
  only(box.sessions(), { filter: 'brief', expiresInMs: 5 * SECONDS });
});

test('a UDP stream goes on from the WAN’s new address, as the same session', () => {
  const box = router();
  box.lan(OUT);
  const [{ id }] = box.sessions();
  box.change({ subnets: [NAT_ROUTER.subnets[0], subnet(WAN, '203.0.113.7/28')] });
  only(box.lan(OUT), { from: '203.0.113.7:4000' });
  only(box.wan(udp(SERVER, '203.0.113.7:4000')), { to: CLIENT });
  only(box.sessions(), { id });
});

test('a leased gateway off a /32 is a neighbour', () => {
  const wan = subnet(WAN, '192.0.2.200/32', { leasedGateway: ip('203.0.113.1') });
  only(router({ subnets: [NAT_ROUTER.subnets[0], wan] }).lan(OUT), { from: '192.0.2.200:4000', toMac: ROUTER_MAC });
});

test('a ping reports its reply or error, and with a gateway skips routes and filters', () => {
  const box = router({ ...FALLBACK, filters: [{ ...ANYTHING, action: 'drop' }] });
  assert.not(box.ask('ping', { token: 1, target: ip(FAR) }));
  assert.ok(box.ask('ping', { token: 0x80010002, target: ip(FAR), gateway: ip('203.0.113.1'), ttl: 3 }));
  const sent = only(box.sent(), { from: '203.0.113.2', toMac: ROUTER_MAC, ttl: 3 });
  box.wan(icmp('192.0.2.77', sent.from, 11, { data: sent.frame.subarray(14, 42) }));
  box.wan(icmp(FAR, sent.from, 0, { rest: sent.rest }));
  assert.equal(box.events('ping'), [
    { kind: 'ping', token: 0x80010002, outcome: 'time-exceeded', from: ip('192.0.2.77') },
    { kind: 'ping', token: 0x80010002, outcome: 'reply', from: ip(FAR) },
  ]);
});

test('the appliance pings and asks ARP from an address that no profile can take away, where it has one', () => {
  const shared = subnet(LAN, '10.0.0.1/24', { followsProfile: true });
  for (const [subnets, source] of [
    [[shared, subnet(LAN, '10.0.0.3/24')], '10.0.0.3'],
    [[shared], '10.0.0.1'],
  ]) {
    const box = new Box({ subnets });
    box.ask('ping', { token: 1, target: ip(PC) });
    only(box.sent(), { from: source, to: PC });
    like(box.asked.at(-1), { sender: source, target: PC });
  }
});

test('the services cannot send from any address but their own', () => {
  router().drops(2, tcp(CLIENT, SERVER), 'untranslatable');
});

test('RFC 1812 section 5.3.7: nothing is routed to network 0, to loopback or to the services’ link', () => {
  const box = router({ routes: [via('203.0.113.3')] });
  for (const target of ['0.1.2.3', '127.0.0.1', '169.254.0.11']) {
    only(box.lan(udp(CLIENT, `${target}:9`)), { side: LAN, type: 3, code: 0 });
  }
});

test('a route’s next hop is sought only on its side, though it lies in subnets on both', () => {
  for (const route of [via('203.0.113.9'), { name: 'direct', match: {}, sendTo: WAN }]) {
    const box = new Box({ ...BOTH_SIDES, routes: [route] });
    box.lan(udp('203.0.113.10:1', '203.0.113.9:2', { toMac: LAN_MAC }));
    const sides = box.asked.filter(({ target }) => target === '203.0.113.9').map(({ side }) => side);
    assert.equal([...new Set(sides)], [WAN]);
  }
});

test('a stream follows its target when the appliance takes that address over, and when it gives it up', () => {
  const box = router();
  const stream = udp(CLIENT, '203.0.113.3:53');
  only(box.lan(stream), { toMac: SECOND_ROUTER_MAC });
  box.change({ subnets: [...NAT_ROUTER.subnets, subnet(WAN, '203.0.113.3/28')] });
  only(box.lan(stream), { side: SELF });
  const login = tcp(CLIENT, '203.0.113.3:22');
  box.lan(login);
  box.change(NAT_ROUTER);
  only(box.lan(stream), { toMac: SECOND_ROUTER_MAC, from: '203.0.113.2:4000' });
  only(box.lan(login), { side: SELF });
});

test('a ping by a side goes to the bond’s first member when the gateway’s address is no member’s', () => {
  const gatewayBond = ['203.0.113.3', '203.0.113.1'].map(ip);
  for (const [gateway, toMac] of [
    ['203.0.113.0', SECOND_ROUTER_MAC],
    ['203.0.113.1', ROUTER_MAC],
  ]) {
    const box = router({ gateway: { address: ip(gateway), side: WAN }, gatewayBond });
    box.ask('ping', { token: 1, target: ip(FAR), side: WAN });
    only(box.sent(), { toMac });
  }
});

test.run();
