// The engine's side of the flow cache, against a cache that only remembers what it is told.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { AS_IT_CAME, FlowDescription } from '../../../os/engine/offload.ts';
import { parseMac } from '../../../os/wire/address.ts';
import {
  ANYTHING,
  Box,
  ip,
  LAN,
  LAN_MAC,
  like,
  MINUTES,
  NAT_ROUTER,
  only,
  ROUTER_MAC,
  SECOND_ROUTER_MAC,
  SECONDS,
  WAN,
  WAN_MAC,
} from './box.ts';
import { icmp, reverse, tcp, udp } from './packets.ts';

const [PC, OUTSIDE, FAR] = ['10.0.0.2', '203.0.113.2', '198.51.100.9'];
const [CLIENT, SERVER] = [`${PC}:4000`, `${FAR}:80`];

class Cache {
  /** Descriptions by flow, and hops by index. */
  flows = new Map();
  hops = new Map();
  /** What `refresh` will credit. */
  pending = [];
  engine;

  attach(engine) {
    this.engine = engine.flows;
    engine.observe(this);
  }

  forwarded(flow) {
    const description = new FlowDescription();
    this.engine.describe(description);
    this.flows.set(flow, description);
  }

  refresh(session) {
    for (const credit of this.pending.splice(0)) this.engine.credit(...credit);
    return this.flows.has(session * 2) || this.flows.has(session * 2 + 1);
  }

  withdraw(session) {
    this.refresh(session);
    for (const flow of [session * 2, session * 2 + 1]) this.flows.delete(flow);
  }

  hopChanged(index, hop) {
    this.hops.set(index, hop);
  }

  dropped() {}
  withdrawRefusals() {}
  refreshDrops() {}
}

function cached(settings = {}) {
  const cache = new Cache();
  return { cache, box: new Box(settings, { beforeStart: (engine) => cache.attach(engine) }) };
}

/** Its flows come in the order of the kernel's hash, which is any. */
function takeOver(cache, { flows }) {
  for (const [index, hop] of cache.hops) flows.adoptHop(index, hop);
  for (const description of [...cache.flows.values()].reverse()) flows.adopt(description, 1_000_000);
}

function restarted({ box, cache }, settings = box.settings) {
  return new Box(settings, { beforeStart: (engine) => takeOver(cache, engine) });
}

/** Opens a connection and has a segment offered in each direction. Returns its outside end. */
function transfer(box, client = CLIENT) {
  const outside = box.connect(client, SERVER);
  box.wan(tcp(SERVER, outside, 'A', { seq: 5001, ack: 1001 }));
  return outside;
}

test('a translated flow is described as it arrived and as it left, with a hop that has its MACs', () => {
  const { box, cache } = cached(NAT_ROUTER);
  transfer(box);
  const [out, back] = [0, 1].map((flow) => cache.flows.get(flow));
  like(out, { isReply: false, from: LAN, to: WAN, targetMac: parseMac(LAN_MAC), protocol: 6, idleMs: 124 * MINUTES });
  assert.equal([...out.source, ...out.target], [ip(PC), 0, 0, 0, ip(FAR), 0, 0, 0]);
  like(out, { sourcePort: 4000, newSource: ip(OUTSIDE), newSourcePort: 4000, newTarget: ip(FAR), newTargetPort: 80 });
  like(back, { isReply: true, from: WAN, to: LAN, newSource: ip(FAR), newTarget: ip(PC), newTargetPort: 4000 });
  like(cache.hops.get(out.hop), { side: WAN, sourceMac: parseMac(WAN_MAC), targetMacs: [parseMac(ROUTER_MAC)] });
});

test('a first packet, a handshake, a DNS question and the appliance’s own traffic are not offered', () => {
  const { box, cache } = cached();
  box.lan(udp(CLIENT, SERVER));
  for (const packet of [tcp(CLIENT, SERVER), udp(CLIENT, `${FAR}:53`), udp(CLIENT, '192.0.2.1:123')]) {
    for (let i = 0; i < 3; i++) assert.is(box.lan(packet).length, 1);
  }
  assert.is(cache.flows.size, 0);
  box.lan(udp(CLIENT, SERVER));
  like(cache.flows.get(0), { hop: AS_IT_CAME, targetMac: parseMac(ROUTER_MAC), idleMs: 30 * SECONDS });
});

test('what the cache forwarded is counted, keeps the session alive, and moves the window for a reset', () => {
  const { box, cache } = cached();
  transfer(box);
  box.wait(123 * MINUTES);
  cache.pending.push([0, 10, 15_000, box.memory.now, 900_000, 5001], [1, 5, 300, box.memory.now, 5001, 900_000]);
  box.wait(2 * MINUTES);
  only(box.sessions(), { cached: true, sent: { packets: 12, bytes: 15_108 }, expiresInMs: 122 * MINUTES });
  box.drops(LAN, tcp(CLIENT, SERVER, 'R', { seq: 1001 }), 'reset-out-of-window');
  assert.ok(box.crosses(LAN, tcp(CLIENT, SERVER, 'R', { seq: 900_000 })));
  assert.is(cache.flows.size, 0);
});

test('stealth sessions of each kind are taken over with their ids and filters, and only while frames cross', () => {
  const kinds = [
    [udp(CLIENT, SERVER, { tags: [5, 6] }), {}],
    [udp('[2001:db8::10]:1', '[2001:db8::9]:2', { pppoe: 7 }), {}],
    [icmp(PC, FAR, 8, { id: 3 }), { type: 0 }],
    [icmp('2001:db8::10', '2001:db8::9', 128), { type: 129 }],
    [{ protocol: 47, from: PC, to: FAR }, {}],
  ];
  const identity = ({ id, source, sourcePort, filter, state, icmpType, vlans }) =>
    [id, source, sourcePort, filter, state, icmpType, vlans].join();
  for (const [packet, answer] of kinds) {
    const before = cached();
    before.box.lan(udp('10.0.0.3:1', SERVER));
    before.box.lan(packet);
    before.box.wan(reverse(packet, answer));
    const box = restarted(before);
    assert.equal(box.sessions().map(identity), [identity(before.box.sessions()[1])]);
    assert.ok(box.crosses(WAN, reverse(packet, answer)));
    assert.equal(restarted(before, { stealth: { forward: false } }).sessions(), []);
  }
});

test('a session that is taken over keeps its outside port from others until it ends', () => {
  const before = cached(NAT_ROUTER);
  const outside = transfer(before.box);
  const box = restarted(before);
  only(box.wan(tcp(SERVER, outside, 'A')), { to: CLIENT });
  assert.is.not(box.lan(tcp('10.0.0.3:4000', `${FAR}:81`))[0].from, outside);
  box.ask('clearSessions', { host: ip(PC) });
  only(box.lan(tcp('10.0.0.4:4000', `${FAR}:81`)), { from: outside });
});

test('a reset gets through a connection that has been silent since it was taken over, and ends nothing', () => {
  const before = cached();
  transfer(before.box);
  const box = restarted(before);
  for (let i = 0; i < 2; i++) assert.ok(box.crosses(LAN, tcp(CLIENT, SERVER, 'R', { seq: 0x40000000 })));
  only(box.sessions(), { state: 'established' });
});

test('a hop that was forgotten does not stand in the way of its successor after a restart', () => {
  const before = cached(NAT_ROUTER);
  const { box } = before;
  box.neighbours[WAN]['203.0.113.4'] = SECOND_ROUTER_MAC;
  for (const host of [3, 4]) box.lan(udp(CLIENT, `203.0.113.${host}:9`));
  box.wait(10 * MINUTES);
  const packet = udp(CLIENT, '203.0.113.3:9');
  for (let i = 0; i < 2; i++) box.lan(packet);
  only(restarted(before).sessions(), { target: ip('203.0.113.3') });
});

test('hops that are taken over in any order keep their indexes, and new ones fill the gaps', () => {
  const cache = new Cache();
  const hopFor = (host) => ({ side: LAN, sourceMac: 0, targetMacs: [2 + 2 * host], memo: [0, ip(`10.0.0.${host}`)] });
  const beforeStart = (engine) => {
    cache.attach(engine);
    for (const index of [9, 5, 8]) engine.flows.adoptHop(index, hopFor(index));
  };
  const box = new Box(NAT_ROUTER, { beforeStart });
  for (const host of [4, 5, 6, 7]) box.lan(udp(CLIENT, `203.0.113.${host}:9`));
  for (const index of [9, 5, 8]) assert.equal(cache.hops.get(index).memo, hopFor(index).memo);
  assert.is(Math.max(...cache.hops.keys()), 11);
});

test('the cache’s numbers never replace those of a later segment that came to the engine', () => {
  const { box, cache } = cached();
  transfer(box);
  cache.pending.push([0, 1, 54, box.memory.now, 1001, 100_000], [1, 1, 54, box.memory.now, 100_000, 1001]);
  box.wan(tcp(SERVER, CLIENT, 'A', { seq: 900_000, ack: 1001 }));
  box.lan(tcp(CLIENT, SERVER, 'A', { seq: 1001, ack: 900_000 }));
  assert.ok(box.crosses(WAN, tcp(SERVER, CLIENT, 'R', { seq: 900_000 })));
});

test('a hop that is taken over without its MAC keeps its index through a scan, as cached flows still name it', () => {
  const before = cached(NAT_ROUTER);
  transfer(before.box);
  before.box.ask('clearNeighbours');
  const { hop } = before.cache.flows.get(1);
  assert.equal(before.cache.hops.get(hop).targetMacs, []);

  const cache = new Cache();
  const beforeStart = (engine) => {
    cache.attach(engine);
    takeOver(before.cache, engine);
  };
  const box = new Box({ ...NAT_ROUTER, filters: [ANYTHING] }, { beforeStart, capacity: 20_000 });
  for (let i = 0; i < 5000; i++) {
    box.wan(udp(SERVER, `10.0.${1 + (i >>> 8)}.${i & 255}:9`));
    if (i % 25 === 0) box.memory.step();
  }
  assert.not(
    box.ask('neighbours').some(({ address }) => address === ip('10.0.1.0')),
    'the scan has had to make room',
  );
  assert.is(cache.hops.get(hop).memo[1], ip(PC));
});

test.run();
