// What a flood must leave to everyone else.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MEMORY_PORTS } from '../../../drivers/memory/memory-engine.ts';
import { formatMac } from '../../../os/wire/address.ts';
import { ANYTHING, Box, ip, LAN, NAT_ROUTER, only, PC_MAC, ROUTER_MAC, SECONDS, subnet, WAN } from './box.ts';
import { BROADCAST, icmp, reverse, tcp, udp, whoHas } from './packets.ts';

const [PC, FAR] = ['10.0.0.2', '198.51.100.9'];
const [CLIENT, SERVER] = [`${PC}:4000`, `${FAR}:80`];
const hostNumber = (i, network = '100.64') => `${network}.${1 + (i >>> 8)}.${i & 255}`;
const openRouter = (settings = {}, options = {}) =>
  new Box({ ...NAT_ROUTER, filters: [ANYTHING], ...settings }, options);

function flood(box, side, count, packetOf) {
  return Array.from({ length: count }, (_, i) => box.send(side, packetOf(i))).flat();
}

function floodWithSyns(box, count) {
  flood(box, WAN, count, (i) => tcp(`${hostNumber(i)}:1`, `${PC}:25`));
}

/** All of a table of 256 but the console's 16 rows. */
function fullOfEstablished() {
  const box = openRouter({}, { capacity: 256 });
  for (let i = 0; i < 240; i++) box.connect(`${hostNumber(i, '10.0')}:4000`, SERVER);
  return box;
}

test('a flood at a full table does not end the console’s handshake', () => {
  const box = fullOfEstablished();
  const [syn] = box.lan(tcp(CLIENT, '10.0.0.1:22'));
  floodWithSyns(box, 50);
  only(box.self(tcp(syn.to, syn.from, 'SA')), { side: LAN, to: CLIENT });
});

test('a flood at a full table does not make a profile’s ping fail', () => {
  const box = fullOfEstablished();
  box.ask('ping', { token: 1, target: ip(FAR), side: WAN });
  const [echo] = box.sent();
  floodWithSyns(box, 50);
  box.wan(icmp(FAR, echo.from, 0, { rest: echo.rest }));
  only(box.events('ping'), { outcome: 'reply' });
});

test('a flood from the WAN evicts its own sessions, oldest first, and not the LAN’s that await their answers', () => {
  const box = openRouter({}, { capacity: 256 });
  const [question] = box.lan(udp(CLIENT, SERVER));
  floodWithSyns(box, 1000);
  only(box.wan(reverse(udp(question.from, SERVER))), { to: CLIENT });
  const held = box.sessions().filter(({ from }) => from === WAN);
  assert.is(Math.min(...held.map(({ source }) => source)), ip(hostNumber(1000 - held.length)));
});

test('a flood at the console’s port makes way for other sessions, and for the next login', () => {
  const box = openRouter({}, { capacity: 256 });
  const [question] = box.lan(udp(CLIENT, SERVER));
  flood(box, LAN, 1000, (i) => tcp(`10.0.0.3:${1 + i}`, '10.0.0.1:22'));
  only(box.wan(reverse(udp(question.from, SERVER))), { to: CLIENT });
  only(box.lan(udp(`${PC}:4001`, SERVER)), { side: WAN });
  only(box.lan(tcp(CLIENT, '10.0.0.1:22')), { from: CLIENT });
});

test('a forged ACK ahead of a forged SYN does not make a session established', () => {
  const box = new Box({ filters: [ANYTHING] });
  box.wan(tcp(SERVER, CLIENT, 'A', { seq: 1, ack: 77 }));
  box.wan(tcp(SERVER, CLIENT, 'S', { seq: 1000 }));
  box.lan(tcp(CLIENT, SERVER, 'R', { seq: 77 }));
  box.lan(tcp(CLIENT, SERVER, 'SA', { seq: 0x40000000, ack: 1001 }));
  only(box.sessions(), { state: 'opening' });
});

test('an IPv6 host on the WAN gets half the table, however many addresses of its /64 it uses', () => {
  const box = new Box({ filters: [ANYTHING] }, { capacity: 256 });
  const from = (address) => udp(`[${address}]:1`, '[2001:db8::10]:53');
  flood(box, WAN, 128, (i) => from(`2001:db8:1::${i + 1}`));
  box.drops(WAN, from('2001:db8:1::ffff'), 'host-limit');
  assert.ok(box.crosses(WAN, from('2001:db8:2::1')));
});

test('packets that wait for ARP on one side leave room for those on the other', () => {
  const box = openRouter();
  const data = Buffer.alloc(1400);
  flood(box, WAN, 1500, (i) => udp(SERVER, `${hostNumber(i, '10.0')}:9`, { data }));
  assert.ok(box.count('neighbour-queue') > 0);
  only(box.lan(udp(CLIENT, '203.0.113.3:9', { data })), { side: WAN });
});

test('a scan of the WAN’s subnet does not keep the gateway from being sought', () => {
  const box = openRouter({ subnets: [NAT_ROUTER.subnets[0], subnet(WAN, '203.0.113.2/16')] });
  flood(box, LAN, 2010, (i) => udp('10.0.0.3:1', `${hostNumber(i, '203.0')}:9`));
  box.ask('clearNeighbours');
  only(box.lan(udp(CLIENT, SERVER)), { toMac: ROUTER_MAC });
});

test('a scan of absent hosts gets a limited number of "host unreachable"', () => {
  const box = openRouter();
  flood(box, WAN, 1500, (i) => udp(SERVER, `${hostNumber(i, '10.0')}:9`));
  const errors = box.wait(4 * SECONDS).filter(({ type, code }) => type === 3 && code === 1);
  assert.ok(errors.length > 0 && errors.length <= 200, `${errors.length} errors`);
  assert.is(box.count('no-neighbour'), 1500);
});

/** With every one of 6,000 absent hosts tried, at 1,000 a second. */
function scanned(sourceOf) {
  const box = openRouter({}, { capacity: 20_000 });
  for (let step = 0; step < 60; step++) {
    flood(box, WAN, 100, (i) => udp(sourceOf(step * 100 + i), `${hostNumber(step * 100 + i, '10.0')}:9`));
    box.wait(100);
  }
  return box;
}

test('in the midst of a scan of a /16, others reach a host that has been quiet', () => {
  const box = scanned(() => '198.51.100.66:1');
  flood(box, WAN, 1000, (i) => udp('198.51.100.66:1', `${hostNumber(20_000 + i, '10.0')}:9`));
  assert.ok(box.count('neighbour-table-full') > 0);
  only(box.wan(udp(SERVER, CLIENT)), { toMac: PC_MAC });
});

test('a scan from forged addresses makes way in the neighbour table, and its sessions find their hosts again', () => {
  const box = scanned((i) => `${hostNumber(i)}:1`);
  only(box.wan(udp(SERVER, CLIENT)), { toMac: PC_MAC });
  const listed = box.ask('neighbours').filter(({ side }) => side === LAN);
  assert.ok(listed.length <= 4096 && !listed.some(({ address }) => address === ip(hostNumber(0, '10.0'))));
  box.neighbours[LAN][hostNumber(0, '10.0')] = '02:00:00:00:00:77';
  only(box.wan(udp(`${hostNumber(0)}:1`, `${hostNumber(0, '10.0')}:9`)), { toMac: '02:00:00:00:00:77' });
});

/** Uses up what the side allows of new neighbours, ARP requests and waiting bytes, at this very moment. */
function exhaust(box) {
  const probe = (i, data) => udp(`${hostNumber(i)}:1`, `${hostNumber(i, '10.0')}:9`, { data });
  flood(box, WAN, 3000, (i) => probe(i, Buffer.alloc(i < 1500 ? 1400 : 0)));
  assert.ok(box.count('neighbour-table-full') > 0 && box.count('neighbour-queue') > 0);
}

test('a fast scan from forged addresses does not hide a host that has ever spoken ARP, or that a port map names', () => {
  const portmaps = [{ name: 'in', match: { targetPorts: [[25, 25]] }, newTarget: ip('10.0.0.25') }];
  const box = openRouter({ portmaps }, { capacity: 20_000 });
  box.neighbours[LAN]['10.0.0.25'] = '02:00:00:00:00:25';
  box.lan(whoHas('10.0.0.77', PC));
  box.memory.step(24 * 3600 * SECONDS);
  exhaust(box);
  const data = Buffer.alloc(1400);
  only(box.wan(udp(SERVER, CLIENT, { data })), { toMac: PC_MAC });
  only(box.wan(udp(SERVER, '203.0.113.2:25', { data })), { toMac: '02:00:00:00:00:25' });
});

test('a host that has stopped answering ARP is a stranger again', () => {
  const box = openRouter({}, { capacity: 20_000 });
  box.lan(whoHas('10.0.0.77', '10.0.0.9'));
  box.wan(udp(SERVER, '10.0.0.9:1'));
  box.wait(5 * SECONDS);
  box.ask('clearSessions', {});
  box.wait(SECONDS);
  exhaust(box);
  box.drops(WAN, udp(SERVER, '10.0.0.9:1'), 'neighbour-table-full');
});

test('one host that holds sessions from thousands of forged addresses leaves room for other neighbours', () => {
  const box = openRouter({}, { capacity: 20_000 });
  for (let i = 0; i < 4200; i++) {
    const [sent] = box.lan(udp(`${hostNumber(i, '10.0')}:${2000 + i}`, SERVER, { fromMac: '02:00:00:00:00:66' }));
    only(box.wan(udp(SERVER, sent.from)), { toMac: '02:00:00:00:00:66' });
  }
  only(box.wan(udp(SERVER, CLIENT)), { toMac: PC_MAC });
});

test('however often a ping is answered, the daemon hears of one error and one reply, and of none that is forged', () => {
  const box = openRouter();
  box.ask('ping', { token: 0x70001, target: ip(FAR) });
  const [echo] = box.sent();
  for (const rest of [echo.rest + 1, echo.rest]) {
    flood(box, WAN, 50, () => icmp(FAR, echo.from, 3, { data: echo.frame.subarray(14) }));
    flood(box, WAN, 50, () => icmp(FAR, echo.from, 0, { rest }));
  }
  assert.equal(
    box.events('ping').map(({ token, outcome }) => [token, outcome]),
    [
      [0x70001, 'unreachable'],
      [0x70001, 'reply'],
    ],
  );
});

test('ARP from all of a /16 does not fill the neighbour table for those who come later', () => {
  const box = openRouter();
  flood(box, LAN, 5000, (i) => whoHas('10.0.0.1', hostNumber(i, '10.0'), { fromMac: '02:00:00:00:00:66' }));
  box.wait(100);
  only(box.wan(udp(SERVER, CLIENT)), { toMac: PC_MAC });
});

test('one host’s flood of DHCP leaves the server to the others', () => {
  const box = openRouter({ dhcpServerSides: [LAN] });
  const discover = (fromMac) => udp('0.0.0.0:68', '255.255.255.255:67', { fromMac, toMac: BROADCAST });
  flood(box, LAN, 6000, () => discover('02:00:00:00:00:66'));
  assert.ok(box.count('dhcp-flood') >= 1000);
  box.lan(discover(PC_MAC));
  assert.is(formatMac(box.events('dhcp').at(-1).datagram.mac), PC_MAC);
});

test('a flood of expiring packets does not stop "fragmentation needed"', () => {
  const box = openRouter({}, { ports: [{ ...MEMORY_PORTS[WAN], mtu: 1400 }, ...MEMORY_PORTS.slice(1)] });
  flood(box, LAN, 1100, () => udp('10.0.0.3:1', SERVER, { ttl: 1 }));
  assert.ok(box.count('answers-limited') > 0);
  only(box.lan(udp(CLIENT, SERVER, { data: Buffer.alloc(1472), df: true })), { type: 3, code: 4 });
});

test.run();
