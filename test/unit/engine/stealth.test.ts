import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  ANYTHING,
  Box,
  ip,
  LAN,
  LAN_MAC,
  like,
  one,
  only,
  PC_MAC,
  ROUTER_MAC,
  SECONDS,
  SELF,
  subnet,
  WAN,
} from './box.ts';
import {
  BROADCAST,
  ethernet,
  frameOf,
  icmp,
  ipPacket,
  macBytes,
  pppoe,
  reverse,
  tcp,
  u16,
  u32,
  udp,
  whoHas,
} from './packets.ts';

const V4 = udp('198.51.100.10:4000', '203.0.113.9:5000');
const V6 = udp('[2001:db8::10]:4000', '[2001:db8:1::9]:5000');
const INWARD = { fromMac: ROUTER_MAC, toMac: PC_MAC };
const PADDING = Buffer.of(0, 0, 1, 4, 0, 0, 0, 0);
const WRAPPINGS = {
  IPv4: V4,
  IPv6: V6,
  'IPv4 with options': { ...V4, options: Buffer.of(148, 4, 0, 0) },
  'IPv6 extension headers': {
    ...V6,
    extensions: [
      [0, PADDING],
      [60, PADDING],
      [51, Buffer.of(0, 1, ...Buffer.alloc(10))],
    ],
  },
  'an atomic IPv6 fragment': { ...V6, fragment: [0, 8] },
  'one tag': { ...V4, tags: [10] },
  'two tags': { ...V6, tags: [[0x88a8, 10], 20] },
  'the old service tag': { ...V4, tags: [[0x9100, 10], 20] },
  PPPoE: { ...V4, pppoe: 77 },
  'IPv6 in PPPoE under a tag': { ...V6, pppoe: 77, tags: [7] },
};

for (const [name, packet] of Object.entries(WRAPPINGS)) {
  test(`${name}: only what the LAN asked for gets in, and all leaves as it came`, () => {
    const box = new Box();
    box.drops(WAN, reverse(packet), 'filter-drop');
    assert.ok(box.crosses(LAN, packet));
    assert.ok(box.crosses(WAN, reverse(packet)));
    box.drops(WAN, reverse(packet, { to: packet.from.replace('4000', '4001') }), 'filter-drop');
  });
}

test('a session on one VLAN or PPPoE session opens nothing on another', () => {
  const box = new Box();
  box.lan({ ...V4, tags: [10] });
  for (const other of [{ tags: [11] }, { tags: [10, 1] }, {}, { tags: [10], pppoe: 1 }])
    box.drops(WAN, reverse(V4, other), 'filter-drop');
});

test('a tag that carries only a priority belongs to the untagged session', () => {
  const box = new Box();
  box.lan({ ...V4, tags: [0xa000] });
  assert.ok(box.crosses(WAN, reverse(V4)));
});

test('malformed, source-routed and impossible packets are dropped by name even where all is allowed', () => {
  const box = new Box({ filters: [ANYTHING] });
  const spoilt = (packet, at, value) => frameOf({ ...INWARD, ...packet }).fill(value, at, at + 1);
  const segment = tcp(V4.from, V4.to);
  const cases = [
    ['truncated', frameOf({ ...INWARD, ...V4 }).subarray(0, 40)],
    ['bad-checksum', spoilt(V4, 22, 1)],
    ['bad-ip-header', spoilt(V4, 14, 0x44)],
    ['bad-ip-header', { ...V4, options: Buffer.of(7, 9, 0, 0) }],
    [
      'bad-ip-header',
      {
        ...V6,
        extensions: [
          [60, PADDING],
          [0, PADDING],
        ],
      },
    ],
    ['bad-transport-header', spoilt(V4, 39, 200)],
    ['bad-transport-header', spoilt(segment, 46, 0x40)],
    ['bad-pppoe', spoilt({ ...V4, pppoe: 1 }, 18, 9)],
    ['bad-arp', spoilt(whoHas('10.0.0.1', '10.0.0.2'), 18, 5)],
    ...['SF', 'SR', '', 'FP'].map((flags) => ['bad-tcp-flags', { ...segment, flags }]),
    ...[131, 137].map((type) => ['source-routed', { ...V4, options: Buffer.of(1, type, 7, 4, 10, 0, 0, 1) }]),
    ['source-routed', { ...V6, extensions: [[43, Buffer.alloc(8)]] }],
    ['too-many-tags', { ...V4, tags: [1, 2, 3] }],
    ...['127.0.0.1', '224.0.0.1', '255.255.255.255', '0.0.0.0'].map((a) => [
      'impossible-source',
      { ...V4, from: `${a}:9` },
    ]),
    ...['::1', 'ff02::1', '::'].map((a) => ['impossible-source', { ...V6, from: `[${a}]:9` }]),
    ['impossible-source', { ...V4, fromMac: '01:00:5e:00:00:01' }],
    ['too-big', { ...V4, data: Buffer.alloc(1473) }],
  ];
  for (const [reason, packet] of cases) box.drops(WAN, packet, reason);
  assert.ok(box.crosses(WAN, { ...V4, data: Buffer.alloc(1472), tags: [1] }));
});

test('ARP, neighbour discovery, MLD, IGMP and PPPoE control pass with no filter', () => {
  const box = new Box({ filters: [] });
  const toGroup = { toMac: '33:33:00:00:00:01' };
  const frames = [
    whoHas('198.51.100.10', '198.51.100.1'),
    ...[133, 134, 135, 136].map((type) => icmp('fe80::1', 'ff02::1', type, { ttl: 255, ...toGroup })),
    icmp('::', 'ff02::1:ff00:1', 135, { ttl: 255, ...toGroup }),
    icmp('fe80::1', 'ff02::16', 143, { ttl: 1, extensions: [[0, PADDING]], ...toGroup }),
    { protocol: 2, from: '198.51.100.1', to: '224.0.0.1', data: Buffer.alloc(8), toMac: '01:00:5e:00:00:01' },
    ethernet(INWARD, 0x8863, Buffer.alloc(20)),
    pppoe(INWARD, 5, 0xc021, Buffer.alloc(8)),
  ];
  for (const frame of frames) assert.ok(box.crosses(WAN, frame));
});

test('discovery from afar is filtered, and the LAN cannot advertise a router however it wraps it', () => {
  const box = new Box();
  box.drops(WAN, icmp('2001:db8:1::9', '2001:db8::10', 135, { ttl: 254 }), 'filter-drop');
  box.drops(WAN, icmp('2001:db8:1::9', '2001:db8::10', 130), 'filter-drop');
  box.drops(WAN, { protocol: 2, from: '203.0.113.9', to: '198.51.100.10', data: Buffer.alloc(8) }, 'filter-drop');
  const advert = icmp('fe80::a', 'ff02::1', 134, { ttl: 255, data: Buffer.alloc(16) });
  box.drops(LAN, advert, 'router-advertisement');
  box.drops(LAN, { ...advert, extensions: [[60, PADDING]], tags: [3] }, 'router-advertisement');
  box.lan({ ...advert, fragment: [0, 8] });
  box.drops(LAN, { ...advert, fragment: [8, 24] }, 'router-advertisement');
});

test('other frame types need pass-ethertype, which never opens a way around the filters', () => {
  const box = new Box();
  const lldp = ethernet(INWARD, 0x88cc, Buffer.alloc(46));
  box.drops(WAN, lldp, 'frame-type');
  box.change({ stealth: { passEthertypes: [[0, 0xffff]] } });
  assert.ok(box.crosses(WAN, lldp));
  const ipv4 = ipPacket(V4);
  box.drops(WAN, V4, 'filter-drop');
  box.drops(WAN, ethernet(INWARD, 36, Buffer.concat([Buffer.of(0xaa, 0xaa, 3, 0, 0, 0, 8, 0), ipv4])), 'frame-type');
  for (const protocol of [0x2145, 0x003d, 0xfd00]) box.drops(WAN, pppoe(INWARD, 5, protocol, ipv4), 'frame-type');
});

test('a frame for a MAC on its own side stays there, until the MAC moves', () => {
  const box = new Box();
  const printer = '02:00:00:00:00:0b';
  box.lan(whoHas('198.51.100.1', '198.51.100.11', { fromMac: printer }));
  box.drops(LAN, { ...V4, toMac: printer }, 'same-side');
  box.wan(whoHas('198.51.100.1', '198.51.100.11', { fromMac: printer }));
  assert.ok(box.crosses(LAN, { ...V4, toMac: printer }));
  assert.equal(
    box.ask('macs').map(({ side }) => side),
    [WAN, LAN],
  );
});

function bootp(operation, xid) {
  return Buffer.concat([
    Buffer.of(operation, 1, 6, 0),
    u32(xid),
    Buffer.alloc(20),
    macBytes(PC_MAC),
    Buffer.alloc(206),
  ]);
}

test('a DHCP answer gets in only for a request that went out, and only for a minute', () => {
  const box = new Box();
  const offer = (xid, to = '198.51.100.10') => udp('198.51.100.1:67', `${to}:68`, { data: bootp(2, xid) });
  box.drops(WAN, offer(1), 'filter-drop');
  assert.ok(box.crosses(LAN, udp('0.0.0.0:68', '255.255.255.255:67', { data: bootp(1, 1), toMac: BROADCAST })));
  assert.ok(box.crosses(WAN, offer(1)));
  assert.ok(box.crosses(WAN, { ...offer(1, '255.255.255.255'), toMac: BROADCAST }));
  box.drops(WAN, offer(2), 'filter-drop');
  box.drops(WAN, { ...offer(1), to: '198.51.100.10:445' }, 'filter-drop');
  box.wait(61 * SECONDS);
  box.drops(WAN, offer(1), 'filter-drop');
});

test('a DHCPv6 answer gets in only to the host that asked', () => {
  const box = new Box();
  const advertise = (to) => udp('[fe80::1]:547', `[${to}]:546`, { data: Buffer.of(2, 1, 2, 3) });
  assert.ok(
    box.crosses(
      LAN,
      udp('[fe80::a]:546', '[ff02::1:2]:547', { data: Buffer.of(1, 1, 2, 3), toMac: '33:33:00:01:00:02' }),
    ),
  );
  assert.ok(box.crosses(WAN, advertise('fe80::a')));
  box.drops(WAN, advertise('fe80::b'), 'filter-drop');
});

test('no forward, no broadcasts and no unknown-arp each stop what they name', () => {
  const broadcast = udp('198.51.100.10:9', '198.51.100.255:9', { toMac: BROADCAST });
  const box = new Box({ stealth: { broadcasts: false } });
  box.drops(LAN, broadcast, 'broadcast');
  assert.ok(box.crosses(LAN, whoHas('198.51.100.1', '198.51.100.10')));
  box.change({ stealth: { unknownArp: false }, subnets: [subnet(LAN, '198.51.100.2/24', { stealth: true })] });
  assert.ok(box.crosses(LAN, broadcast));
  assert.ok(box.crosses(LAN, whoHas('198.51.100.1', '198.51.100.10')));
  box.drops(LAN, whoHas('10.9.9.9', '198.51.100.10'), 'arp-unknown');
  assert.ok(box.crosses(LAN, V4));
  box.change({ stealth: { forward: false } });
  box.drops(LAN, V4, 'stealth-off');
  box.drops(WAN, reverse(V4), 'stealth-off');
});

test('a router is not also a bridge unless told to be, and keeps its own ARP and broadcasts', () => {
  const box = new Box({ subnets: [subnet(LAN, '198.51.100.2/24')] });
  box.drops(LAN, { ...V4, toMac: ROUTER_MAC }, 'stealth-off');
  box.change({ stealth: { forward: true } });
  assert.ok(box.crosses(LAN, { ...V4, toMac: ROUTER_MAC }));
  box.drops(LAN, whoHas('198.51.100.1', '198.51.100.10'), 'arp-own-side');
  assert.ok(box.crosses(WAN, whoHas('198.51.100.10', '198.51.100.1')));
  assert.ok(box.crosses(LAN, { arp: 'reply', sender: '198.51.100.10', target: '198.51.100.1', toMac: ROUTER_MAC }));
  only(box.lan(icmp('198.51.100.10', '198.51.100.255', 8, { toMac: BROADCAST })), {
    side: LAN,
    from: '198.51.100.2',
    type: 0,
  });
});

test('the LAN stealth address is reached inline, on a VLAN too, and not from the WAN', () => {
  for (const tags of [[], [30]]) {
    const box = new Box({ filters: [] });
    only(box.lan(whoHas('192.0.2.1', '192.0.2.2', { tags })), { side: LAN, arp: 'reply', fromMac: LAN_MAC, tags });
    const inner = only(box.lan(tcp('198.51.100.10:4000', '192.0.2.1:22', 'S', { tags })), {
      side: SELF,
      to: '169.254.0.11:22',
      tags: [],
    });
    const expected = { side: LAN, from: '192.0.2.1:22', to: '198.51.100.10:4000', toMac: PC_MAC, tags };
    only(box.self(tcp(inner.to, inner.from, 'SA')), expected);
    assert.ok(box.crosses(WAN, whoHas('192.0.2.1', '192.0.2.2', { tags })));
    box.drops(WAN, tcp('203.0.113.9:4000', '192.0.2.1:22', 'S', { tags }), 'filter-drop');
  }
});

test('a filter can close the appliance to the LAN', () => {
  const box = new Box({
    filters: [{ name: 'no-telnet', match: { to: [SELF], targetPorts: one(23) }, action: 'drop' }],
  });
  box.drops(LAN, tcp('198.51.100.10:4000', '192.0.2.1:23'), 'filter-drop');
});

test('the question for ashlar.internal is answered on its way through, and no other', () => {
  const box = new Box({ stealth: { lanAddress: ip('192.0.2.9') } });
  const question = (name, type) =>
    Buffer.concat([Buffer.from('123401000001000000000000', 'hex'), Buffer.from(name), u16(type), u16(1)]);
  const ask = (name, type) => udp('198.51.100.10:4000', '203.0.113.53:53', { data: question(name, type) });
  const { data } = only(box.lan(ask('\x06AshLar\x08internal\0', 1)), { side: LAN, from: '203.0.113.53:53' });
  assert.is(data.toString('hex', 0, 12), '123485800001000100000000');
  assert.equal([...data.subarray(-4)], [192, 0, 2, 9]);
  assert.is(box.lan(ask('\x06ashlar\x08internal\0', 28))[0].data.toString('hex', 0, 12), '123485800001000000000000');
  assert.ok(box.crosses(LAN, ask('\x06ashlar\x07example\0', 1)));
  box.drops(WAN, ask('\x06ashlar\x08internal\0', 1), 'filter-drop');
});

test('the borrowed address is used with its owner’s MAC, never claimed, and left to its owner', () => {
  const neighbours = [{ '198.51.100.1': ROUTER_MAC }, { '198.51.100.10': PC_MAC }];
  const box = new Box(
    { stealth: { wanAddress: ip('198.51.100.10') }, gateway: { address: ip('198.51.100.1'), side: WAN } },
    { neighbours },
  );
  const sent = only(box.self(udp('169.254.0.2:123', '203.0.113.9:123')), {
    side: WAN,
    fromMac: PC_MAC,
    toMac: ROUTER_MAC,
  });
  assert.match(sent.from, /^198\.51\.100\.10:\d{4,}$/);
  only(box.wan(udp(sent.to, sent.from)), { side: SELF, to: '169.254.0.2:123' });
  assert.equal([...new Set(box.asked.map(({ sender }) => sender))], ['0.0.0.0']);
  assert.ok(box.crosses(WAN, whoHas('198.51.100.10', '198.51.100.1')));
  box.drops(WAN, udp('203.0.113.9:124', sent.from), 'filter-drop');

  assert.ok(box.crosses(LAN, udp(sent.from, sent.to)), 'the owner may take the very same port');
  assert.ok(box.crosses(WAN, udp(sent.to, sent.from)));
  like(box.sessions()[0], { from: LAN });
});

test('a tag does not get ARP past no unknown-arp', () => {
  const box = new Box({ stealth: { unknownArp: false }, subnets: [subnet(LAN, '198.51.100.2/24', { stealth: true })] });
  box.drops(LAN, whoHas('10.9.9.9', '198.51.100.10', { tags: [5] }), 'arp-unknown');
  assert.ok(box.crosses(LAN, whoHas('198.51.100.1', '198.51.100.10', { tags: [5] })));
});

test('a DHCPv6 relay agent gets its server’s reply, which comes to port 547', () => {
  const box = new Box();
  const forward = udp('[2001:db8::10]:547', '[2001:db8:1::9]:547', { data: Buffer.alloc(34).fill(12, 0, 1) });
  assert.ok(box.crosses(LAN, forward));
  assert.ok(box.crosses(WAN, reverse(forward, { data: Buffer.alloc(34).fill(13, 0, 1) })));
});

test.run();
