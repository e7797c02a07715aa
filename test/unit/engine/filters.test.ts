import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Box, hosts, ip, LAN, like, OUTGOING, one, only, PC_MAC, ROUTER_MAC, SECONDS, WAN } from './box.ts';
import { BROADCAST, icmp, ipPacket, readIp, reverse, tcp, udp } from './packets.ts';

const [PC, FAR] = ['198.51.100.10', '203.0.113.9'];
const allow = (match, more = {}) => ({ name: 'in', match: { from: [WAN], ...match }, action: 'allow', ...more });

test('the first match decides, and is counted with both directions of its sessions', () => {
  const box = new Box({
    filters: [{ name: 'netbios', match: { targetPorts: [[137, 139]] }, action: 'drop' }, OUTGOING],
  });
  box.drops(LAN, udp(`${PC}:137`, `${FAR}:137`), 'filter-drop');
  box.drops(LAN, tcp(`${PC}:4000`, `${FAR}:139`), 'filter-drop');
  assert.ok(box.crosses(LAN, icmp(PC, FAR, 8, { id: 137 })), 'ports match only TCP and UDP');
  assert.ok(box.crosses(WAN, icmp(FAR, PC, 0, { id: 137 })));
  assert.equal(box.ask('filterCounts').slice(0, 2), [
    { name: 'netbios', matches: 2, packets: 2, bytes: 42 + 54 },
    { name: 'outgoing', matches: 1, packets: 2, bytes: 84 },
  ]);
  box.change({ filters: [OUTGOING] });
  like(box.ask('filterCounts')[0], { name: 'outgoing', packets: 2 });
  box.ask('clearCounters');
  like(box.ask('filterCounts')[0], { packets: 0 });
});

test('each field of a packet reaches the rule that names it', () => {
  const cases = [
    [{ source: hosts(FAR) }, udp(`${FAR}:1`, `${PC}:2`), { from: '203.0.113.8:1' }],
    [{ target: hosts('2001:db8::10') }, udp('[2001:db8::1]:1', '[2001:db8::10]:2'), { to: '[2001:db8::1:10]:2' }],
    [{ sourcePorts: one(1) }, udp(`${FAR}:1`, `${PC}:2`), { from: `${FAR}:2` }],
    [{ protocols: one(47) }, { protocol: 47, from: FAR, to: PC }, { protocol: 50 }],
    [{ protocols: one(1) }, icmp('2001:db8::1', '2001:db8::10', 128), { protocol: 59 }],
    [{ icmpTypes: { v4: one(8), v6: [] } }, icmp(FAR, PC, 8), { type: 13 }],
    [{ tos: { value: 0xb8, mask: 0xfc } }, udp(`${FAR}:1`, `${PC}:2`, { tos: 0xb9 }), { tos: 0xb0, from: `${FAR}:3` }],
    [
      { tos: { value: 0xb8, mask: 0xfc } },
      udp('[2001:db8::1]:1', '[2001:db8::10]:2', { tos: 0xb9 }),
      { tos: 0, to: '[2001:db8::10]:3' },
    ],
  ];
  for (const [match, packet, change] of cases) {
    const box = new Box({ filters: [allow(match)] });
    assert.ok(box.crosses(WAN, packet), JSON.stringify(Object.keys(match)));
    box.drops(WAN, { ...packet, ...change }, 'filter-drop');
  }
});

test('reject answers within a second, as the target: TCP with a reset and the rest with "prohibited"', () => {
  const box = new Box({ defaultFilter: { action: 'reject' } });
  const answerTo = (packet) => {
    box.drops(WAN, packet, 'filter-reject');
    return box.wait(SECONDS);
  };
  const back = { side: WAN, fromMac: PC_MAC, toMac: ROUTER_MAC };
  const syn = tcp(`${FAR}:4000`, `${PC}:25`, 'S', { seq: 77, tags: [5], pppoe: 9 });
  only(answerTo(syn), { ...back, from: `${PC}:25`, flags: 'RA', ack: 78, tags: [5], pppoe: 9 });
  only(answerTo({ ...syn, flags: 'A', ack: 900 }), { flags: 'R', seq: 900 });
  const { data } = only(answerTo(udp(`${FAR}:1`, `${PC}:2`)), { ...back, from: PC, type: 3, code: 13 });
  like(readIp(data), { from: `${FAR}:1`, to: `${PC}:2` });
  only(answerTo(udp('[2001:db8::1]:1', '[2001:db8::10]:2')), { type: 1, code: 1 });
  const unanswerable = [
    { ...syn, flags: 'R' },
    udp(`${FAR}:1`, '198.51.100.255:2', { toMac: BROADCAST }),
    icmp(FAR, PC, 3, { data: ipPacket(udp(`${PC}:1`, `${FAR}:2`)) }),
  ];
  for (const packet of unanswerable) assert.equal(answerTo(packet), []);
});

test('bounce answers a SYN and a ping, and keeps no state', () => {
  const box = new Box({ defaultFilter: { action: 'bounce' } });
  box.drops(WAN, tcp(`${FAR}:4000`, `${PC}:25`, 'S', { seq: 77 }), 'filter-bounce');
  only(box.wait(SECONDS), { flags: 'SA', ack: 78 });
  box.drops(WAN, icmp(FAR, PC, 8, { id: 5, data: 'hello' }), 'filter-bounce');
  only(box.wait(SECONDS), { type: 0, id: 5, data: Buffer.from('hello') });
  box.drops(WAN, tcp(`${FAR}:4000`, `${PC}:25`, 'A'), 'filter-bounce');
  assert.equal([box.wait(SECONDS), box.sessions()], [[], []]);
});

test('a flood gets a limited number of answers and notices, and leaves the other side its own', () => {
  const box = new Box({ filters: [], defaultFilter: { action: 'reject', notify: true } });
  for (let port = 1; port <= 1000; port++) box.wan(udp(`${FAR}:${port}`, `${PC}:2`));
  box.lan(udp(`${PC}:1`, `${FAR}:2`));
  const sides = box.wait(SECONDS).map(({ side }) => side);
  assert.equal(
    [WAN, LAN].map((side) => sides.filter((other) => other === side).length),
    [100, 1],
  );
  assert.is(box.events('verdict').length + box.count('notices-limited'), 1001);
  like(box.events('verdict').at(-1).packet, { from: LAN, source: ip(PC), targetPort: 2 });
});

test('syn-only refuses to pick a connection up mid-stream, which other filters do', () => {
  const segment = tcp(`${PC}:4000`, `${FAR}:80`, 'A');
  assert.ok(new Box().crosses(LAN, segment));
  const box = new Box({ filters: [{ ...OUTGOING, synOnly: true }] });
  box.drops(LAN, segment, 'not-syn');
  box.drops(LAN, { ...segment, toMac: BROADCAST }, 'not-syn');
  assert.ok(box.crosses(LAN, { ...segment, flags: 'S' }) && box.crosses(LAN, segment));
});

test('bypass is counted, opens no session and lets no reply in', () => {
  const box = new Box({ filters: [{ ...OUTGOING, bypass: true }] });
  const packet = udp(`${PC}:1`, `${FAR}:2`);
  assert.ok(box.crosses(LAN, packet));
  box.drops(WAN, reverse(packet), 'filter-drop');
  like(box.ask('filterCounts')[0], { packets: 1 });
});

test('notify tells of a session once, and end-log and the size limit tell of its end', () => {
  const box = new Box({ filters: [allow({}), { ...OUTGOING, notify: true, endLog: true }], largeSessionBytes: 1000 });
  for (let i = 0; i < 3; i++) box.lan(udp(`${PC}:1`, `${FAR}:2`));
  box.wan(udp(`${FAR}:3`, `${PC}:4`, { data: Buffer.alloc(1000) }));
  box.wan(udp(`${FAR}:5`, `${PC}:6`));
  box.wait(40 * SECONDS);
  only(box.events('verdict'), { filter: 'outgoing', action: 'allow' });
  const ends = box.events('session-end').map(({ session, endLog, large }) => [session.sent.bytes, endLog, large]);
  assert.equal(ends.sort(), [
    [1042, false, true],
    [126, true, false],
  ]);
});

test('a session keeps its verdict until "denied" sessions are cleared', () => {
  const box = new Box();
  const [web, game] = [80, 27015].map((port) => udp(`${PC}:1`, `${FAR}:${port}`));
  for (const packet of [web, game]) box.lan(packet);
  box.change({ filters: [{ ...OUTGOING, match: { from: [LAN], targetPorts: one(80) } }] });
  assert.ok(box.crosses(WAN, reverse(game)));
  assert.is(box.ask('clearSessions', { denied: true }), 1);
  box.drops(WAN, reverse(game), 'filter-drop');
  assert.ok(box.crosses(WAN, reverse(web)));
});

test('a ping’s session carries no other type of ICMP, whatever its identifier', () => {
  const pings = { icmpTypes: { v4: one(8), v6: one(128) } };
  for (const ping of [icmp(FAR, PC, 8), icmp('2001:db8::9', '2001:db8::10', 128)]) {
    const box = new Box({ filters: [allow(pings)] });
    assert.ok(box.crosses(WAN, { ...ping, id: 0 }));
    const types = [...Array(256).keys()];
    assert.equal(
      types.filter((type) => box.crosses(WAN, { ...ping, type, id: 0 })),
      [ping.type],
    );
  }
});

test('a connection picked up mid-stream is denied once its filter says syn-only', () => {
  const box = new Box();
  box.connect(`${PC}:1`, `${FAR}:80`);
  box.lan(tcp(`${PC}:2`, `${FAR}:80`, 'A'));
  box.lan(udp(`${PC}:3`, `${FAR}:80`));
  box.change({ filters: [{ ...OUTGOING, synOnly: true }] });
  only(box.sessions({ denied: true }), { sourcePort: 2 });
});

test.run();
