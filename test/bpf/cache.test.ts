// What the flow cache does beyond repeating the engine: order at set-up, shared next hops, and leaving it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseIpv4 } from '../../os/wire/address.ts';
import { until } from '../support/namespaces.ts';
import { arpOf, frameOf, GRE, ICMP, macBytes, reversed, words } from './support/frames.ts';
import { OWN_MACS, rulesWith, withRig } from './support/rig.ts';
import * as scene from './support/scenes.ts';

const { BOND_MACS, BY_ROUTE, BY_STEALTH, NEIGHBOURS, PC_MAC, ROUTER_MAC, routerRules, WAN_ADDRESS } = scene;

function withRouter(options, use) {
  return withRig({ rules: routerRules(options) }, (rig) => {
    rig.neighbours = NEIGHBOURS;
    return use(rig);
  });
}

for (const lan of [['lan'], ['lan', 'lan2']]) {
  test(`a burst that opens a session is not reordered, with ${lan.length} LAN ports`, () =>
    withRig({ lan }, async (rig) => {
      for (let round = 0; round < 20; round++) {
        const headers = frameOf({ ...BY_STEALTH, sourcePort: 41000 + round, noChecksum: true, payload: words(0) });
        const burst = Array.from({ length: 1500 }, (_, number) =>
          Buffer.concat([headers.subarray(0, 42), words(number)]),
        );
        const arrived = [];
        // Pauses let the engine catch up in mid-burst, each round at another place.
        for (let start = 0; start < burst.length; start += 300 - 10 * round) {
          rig.far.lan.send(...burst.slice(start, start + 300 - 10 * round));
          arrived.push(...rig.far.wan.take(round % 3));
        }
        arrived.push(...rig.collect('lan').wan);
        const numbers = arrived.map((frame) => frame.readUInt16BE(42));
        assert.is(numbers[0], 0);
        assert.is(
          numbers.findIndex((number, index) => number <= numbers[index - 1]),
          -1,
          'the first frame out of order',
        );
      }
      assert.ok((await rig.cachedPackets()) > 0, 'the cache took over during a burst');
    }));
}

test('a flow that falls silent as it is installed is cached from its next packet', () =>
  withRig({}, async (rig) => {
    await until('an entry', async () => rig.pass('lan', BY_STEALTH) && (await rig.dataplane.cache()).flows === 1);
    const isIdle = async () => (await rig.dataplane.macs()).find(({ mac }) => mac === 0x020000000110).idleMs > 1500;
    await until('the flow to rest', isIdle);
    assert.is(rig.pass('lan', BY_STEALTH).wan.length, 1);
    assert.is(await rig.cachedPackets(), 1);
  }));

test('flows stay cached as the cache grows past its first page and its small index, and as it shrinks', () =>
  withRig({}, async (rig) => {
    const FLOWS = 9000;
    const frames = Array.from({ length: FLOWS }, (_, number) => frameOf({ ...BY_STEALTH, sourcePort: 1000 + number }));
    const cachedOf = async (some) => {
      const before = await rig.cachedPackets();
      for (let start = 0; start < some.length; start += 1000) {
        rig.far.lan.send(...some.slice(start, start + 1000));
        rig.collect('lan');
      }
      return (await rig.cachedPackets()) - before;
    };
    const staying = { ...BY_STEALTH, source: '203.0.113.11' };
    await rig.warm('lan', staying);
    await until('every flow to be cached', async () => (await cachedOf(frames)) === FLOWS, 120_000);
    assert.is(await cachedOf([frameOf(staying)]), 1);

    assert.is(await rig.dataplane.clearSessions({ host: parseIpv4(BY_STEALTH.source) }), FLOWS);
    for (const end = Date.now() + 500; Date.now() < end; ) assert.is(await cachedOf([frameOf(staying)]), 1);
    assert.is(await cachedOf(frames.slice(0, 100)), 0);
  }));

test('a question and its answer are not worth an entry', () =>
  withRig({}, async (rig) => {
    rig.pass('lan', BY_STEALTH);
    assert.is(rig.pass('wan', reversed(BY_STEALTH)).lan.length, 1);
    assert.is((await rig.dataplane.cache()).flows, 0);
  }));

test("an entry serves only its own side, and an echo's only its own direction", () =>
  withRig({}, async (rig) => {
    const ping = { ...BY_STEALTH, protocol: ICMP };
    for (const packet of [BY_STEALTH, ping]) await rig.warm('lan', packet);
    await rig.warm('wan', reversed(ping));
    const forged = { ...BY_STEALTH, sourceMac: '02:00:00:00:02:66' };
    assert.equal(rig.pass('wan', forged), { wan: [], lan: [] });
    assert.equal(rig.pass('wan', { ...reversed(ping), isReply: false }), { wan: [], lan: [] });
  }));

test('a cleared session stops at once', () =>
  withRig({}, async (rig) => {
    await rig.warm('lan', BY_STEALTH);
    await rig.warm('wan', reversed(BY_STEALTH));
    assert.is(await rig.dataplane.clearSessions({}), 1);
    assert.equal(rig.pass('wan', reversed(BY_STEALTH)).lan, []);
    assert.is((await rig.dataplane.cache()).flows, 0);
  }));

test('a commit leaves cached sessions in the cache', () =>
  withRig({}, async (rig) => {
    await rig.warm('lan', BY_STEALTH);
    await rig.dataplane.apply(rulesWith({ filters: [] }));
    const before = await rig.cachedPackets();
    assert.is(rig.pass('lan', BY_STEALTH).wan.length, 1);
    assert.is(await rig.cachedPackets(), before + 1);
    assert.equal(rig.pass('lan', { ...BY_STEALTH, sourcePort: 9 }).wan, []);
  }));

test('cached traffic keeps its session alive, and silence ends it', () => {
  const filters = [{ name: 'brief', action: 'allow', match: { from: [1] }, ongoingTimeoutMs: 3000 }];
  return withRig({ rules: rulesWith({ filters }) }, async (rig) => {
    rig.pass('lan', BY_STEALTH);
    await rig.warm('wan', reversed(BY_STEALTH));
    const end = Date.now() + 5000;
    await until('the timeout to pass', () => {
      assert.is(rig.pass('wan', reversed(BY_STEALTH)).lan.length, 1);
      return Date.now() > end;
    });
    await until('the session to end', async () => (await rig.dataplane.status()).sessions === 0);
    assert.equal(rig.pass('wan', reversed(BY_STEALTH)).lan, []);
  });
});

test('frames for a MAC that has moved to their own side stop crossing', () =>
  withRig({}, async (rig) => {
    rig.pass('lan', BY_STEALTH);
    rig.pass('wan', reversed(BY_STEALTH));
    await rig.warm('lan', BY_STEALTH);
    rig.pass('lan', { ...BY_STEALTH, protocol: GRE, sourceMac: ROUTER_MAC, targetMac: PC_MAC });
    await until('the entry to go', async () => (await rig.dataplane.cache()).flows === 0);
    assert.equal(rig.pass('lan', BY_STEALTH).wan, []);
  }));

test("a neighbour's new MAC reaches cached sessions", () =>
  withRouter({ nat: true }, async (rig) => {
    await rig.warm('lan', BY_ROUTE);
    const sourceMac = '02:00:00:00:02:77';
    rig.pass('wan', arpOf(2, { sourceMac, source: '203.0.113.1', targetMac: OWN_MACS.wan, target: WAN_ADDRESS }));
    const before = await rig.cachedPackets();
    const sent = { ...BY_ROUTE, sourceMac: OWN_MACS.wan, targetMac: sourceMac, source: WAN_ADDRESS, ttl: 63 };
    assert.equal(rig.pass('lan', BY_ROUTE).wan, [frameOf(sent)]);
    assert.is(await rig.cachedPackets(), before + 1);
  }));

test("a jumbo frame is translated, though a packet socket leaves its headers outside the packet's head", () =>
  withRig({ rules: routerRules({ nat: true }), mtus: { wan: 9000, lan: 9000 } }, async (rig) => {
    rig.neighbours = NEIGHBOURS;
    await rig.warm('lan', BY_ROUTE);
    const jumbo = { ...BY_ROUTE, payload: Buffer.alloc(8000, 7) };
    const sent = { ...jumbo, sourceMac: OWN_MACS.wan, targetMac: ROUTER_MAC, source: WAN_ADDRESS, ttl: 63 };
    const before = await rig.cachedPackets();
    assert.equal(rig.pass('lan', jumbo).wan, [frameOf(sent)]);
    assert.is(await rig.cachedPackets(), before + 1);
  }));

test('cached packets cycle over the gateways of a bond', () =>
  withRouter({ bond: true }, async (rig) => {
    for (let i = 0; i < 6; i++) rig.pass('lan', BY_ROUTE);
    await rig.warm('lan', BY_ROUTE);
    const before = await rig.cachedPackets();
    const frames = Array.from({ length: 30 }, () => rig.pass('lan', BY_ROUTE).wan).flat();
    const shares = BOND_MACS.map((mac) => frames.filter((frame) => frame.subarray(0, 6).equals(macBytes(mac))).length);
    assert.equal(shares, [10, 10, 10]);
    assert.is(await rig.cachedPackets(), before + 30);
  }));

for (const [name, protocol, portAt] of [
  ['port', BY_ROUTE.protocol, 34],
  ['echo identifier', ICMP, 38],
]) {
  test(`the cache translates a second host's ${name}, both ways`, () =>
    withRouter({ nat: true }, async (rig) => {
      const first = { ...BY_ROUTE, protocol };
      const second = { ...first, sourceMac: scene.SECOND_PC_MAC, source: '10.0.0.11' };
      rig.pass('lan', first);
      const port = rig.pass('lan', second).wan[0].readUInt16BE(portAt);
      assert.is.not(port, first.sourcePort);

      const outside = {
        ...second,
        sourceMac: OWN_MACS.wan,
        targetMac: ROUTER_MAC,
        source: WAN_ADDRESS,
        sourcePort: port,
      };
      const answer = reversed(outside);
      await rig.warm('wan', answer);
      await rig.warm('lan', second);
      const before = await rig.cachedPackets();
      assert.equal(rig.pass('lan', second).wan, [frameOf({ ...outside, ttl: 63 })]);
      assert.equal(rig.pass('wan', answer).lan, [frameOf({ ...reversed(second), ttl: 63 })]);
      assert.is(await rig.cachedPackets(), before + 2);
    }));
}

test.run();
