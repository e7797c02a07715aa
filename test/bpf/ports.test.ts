// Taking NICs, following what happens to them, and giving them back.
import { execFileSync, spawn } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startForwarding } from '../../os/runtime/forwarding.ts';
import { until } from '../support/namespaces.ts';
import { arpOf, frameOf, reversed } from './support/frames.ts';
import { linkOf, OWN_MACS, rulesWith, run, withRig } from './support/rig.ts';
import { BY_ROUTE, BY_STEALTH, NEIGHBOURS, PC_MAC, routerRules, SECOND_PC_MAC } from './support/scenes.ts';

const SWITCH = ['lan', 'lan2'];
const json = (program, ...words) => JSON.parse(execFileSync(program, ['-json', ...words]));
const deviceNames = () => json('ip', 'link').map(({ ifname }) => ifname);

function linkEvent(rig, port, up) {
  const isIt = (event) => event.kind === 'link' && event.port === port && event.up === up;
  return until(`${port} to go ${up ? 'up' : 'down'}`, () => rig.events.splice(0).some(isIt));
}

function refuses(behaviour, lines, ports, message) {
  test(`${behaviour} is refused, and nothing is touched`, () =>
    withRig({ isStarted: false }, async () => {
      run('ip', 'link add other type bridge', ...lines);
      try {
        const before = [deviceNames(), json('tc', 'qdisc'), linkOf('wan').flags];
        const options = { wan: 'wan', lan: ['lan'], ...ports, rules: rulesWith(), cache: true };
        assert.match((await startForwarding(options).catch((error) => error)).message, message);
        assert.equal([deviceNames(), json('tc', 'qdisc'), linkOf('wan').flags], before);
      } finally {
        run('ip', 'link delete other');
      }
    }));
}

refuses('a missing NIC', [], { lan: ['eth9'] }, /no NIC named "eth9". This machine has: .*wan/);
refuses('a NIC given twice', [], { lan: ['lan', 'wan'] }, /wan is given twice/);
refuses('the loopback device', [], { lan: ['lo'] }, /lo is not an Ethernet device/);
refuses("a NIC in another's bridge", ['link set lan master other'], {}, /lan is part of other/);
refuses(
  'a NIC with an address',
  ['address add 192.0.2.9/24 dev lan'],
  {},
  /lan carries this machine's address 192.0.2.9/,
);

test('a NIC of a running daemon is refused, and that daemon goes on', () =>
  withRig({}, async (rig) => {
    const second = startForwarding({ wan: 'lan', lan: ['wan'], rules: rulesWith(), cache: true });
    assert.match((await second.catch((error) => error)).message, /lan is a port of another running Ashlar/);
    assert.is(rig.pass('lan', BY_STEALTH).wan.length, 1);
  }));

test('a second daemon on other NICs of the same namespace comes and goes without disturbing the first', () =>
  withRig({}, async (rig) => {
    run('ip', 'link add left type veth peer name right');
    const second = await startForwarding({ wan: 'left', lan: ['right'], rules: rulesWith(), cache: true });
    await rig.warm('lan', BY_STEALTH);
    assert.is((await second.dataplane.status()).sessions, 0);
    await second.stop();
    run('ip', 'link delete left');
    await rig.warm('lan', BY_STEALTH);
  }));

test('a clean stop leaves the ports down and bare, and none of its own devices', () =>
  withRig({ lan: SWITCH, isStarted: false }, async (rig) => {
    const before = deviceNames();
    await rig.start();
    await rig.warm('lan', BY_STEALTH);
    await rig.forwarding.stop();
    assert.equal(deviceNames(), before);
    for (const nic of ['wan', ...SWITCH]) {
      assert.equal(linkOf(nic).flags, ['BROADCAST', 'MULTICAST']);
      assert.not(json('tc', 'qdisc', 'show', 'dev', nic).some(({ kind }) => kind === 'clsact'));
    }
    assert.match((await rig.dataplane.status().catch((error) => error)).message, /stopped/);
  }));

for (const lan of [['lan'], SWITCH]) {
  test(`the host answers nothing on ${lan.length + 1} ports, even for its own addresses`, () =>
    withRig({ lan }, (rig) => {
      run('ip', 'link set lo up', 'address replace 192.0.2.77/32 dev lo');
      for (const nic of ['wan', ...lan]) {
        const asker = { sourceMac: nic === 'wan' ? SECOND_PC_MAC : PC_MAC, source: '192.0.2.78', target: '192.0.2.77' };
        const targetMacs = ['ff:ff:ff:ff:ff:ff', OWN_MACS[nic], '01:80:c2:00:00:00', '01:80:c2:00:00:0e'];
        rig.far[nic].send(...targetMacs.map((targetMac) => arpOf(1, { ...asker, targetMac })));
      }
      rig.collect();
      // A host that answers also notes who asked.
      assert.equal(json('ip', 'neighbour'), []);
    }));
}

test('LAN ports switch among themselves, unfiltered and unseen on the WAN', () =>
  withRig({ lan: SWITCH, rules: rulesWith({ filters: [] }) }, (rig) => {
    const packet = { ...BY_STEALTH, targetMac: SECOND_PC_MAC };
    assert.equal(rig.pass('lan', packet), { wan: [], lan: [], lan2: [frameOf(packet)] });
    assert.equal(rig.pass('lan2', reversed(packet)), { wan: [], lan: [frameOf(reversed(packet))], lan2: [] });
  }));

test("a host that sends from the appliance's MAC does not draw the LAN's traffic", () =>
  withRig({ lan: SWITCH, rules: routerRules() }, (rig) => {
    rig.neighbours = NEIGHBOURS;
    rig.pass('lan2', { ...BY_STEALTH, sourceMac: OWN_MACS.lan });
    const { wan, lan2 } = rig.pass('lan', BY_ROUTE);
    assert.equal([wan.length, lan2.length], [1, 0]);
  }));

test('a host that moves to another LAN port is found by its cached traffic alone', () =>
  withRig({ lan: SWITCH }, async (rig) => {
    const answer = reversed(BY_STEALTH);
    rig.pass('lan', BY_STEALTH);
    await rig.warm('wan', answer);
    await rig.warm('lan', BY_STEALTH);
    const before = await rig.cachedPackets();
    assert.equal(rig.pass('lan2', BY_STEALTH), { wan: [frameOf(BY_STEALTH)], lan: [], lan2: [] });
    assert.equal(rig.pass('wan', answer), { wan: [], lan: [], lan2: [frameOf(answer)] });
    assert.is(await rig.cachedPackets(), before + 2);
  }));

test('a lost link is reported, and its sessions go on when it returns', () =>
  withRig({}, async (rig) => {
    await rig.warm('lan', BY_STEALTH);
    run('ip', 'link set wan-far down');
    await linkEvent(rig, 'wan', false);
    assert.equal(
      (await rig.dataplane.ports()).map(({ link }) => link),
      ['down', 'up'],
    );
    rig.far.lan.send(frameOf(BY_STEALTH));
    run('ip', 'link set wan-far up');
    await linkEvent(rig, 'wan', true);
    await rig.warm('wan', reversed(BY_STEALTH));
  }));

for (const [nic, lan, cache] of [
  ['wan', ['lan'], true],
  ['lan', ['lan'], false],
  ['lan', SWITCH, true],
]) {
  test(`${nic} of ${lan.length + 1} NICs is taken back after it vanishes, with the cache ${cache ? 'on' : 'off'}`, () =>
    withRig({ lan, cache }, async (rig) => {
      for (let i = 0; i < 5; i++) rig.pass('lan', BY_STEALTH);
      rig.remove(nic);
      await linkEvent(rig, nic, false);
      assert.is((await rig.dataplane.ports()).find(({ name }) => name === nic).link, 'missing');
      rig.plug(nic);
      await linkEvent(rig, nic, true);
      assert.equal(rig.pass('wan', reversed(BY_STEALTH)).lan, [frameOf(reversed(BY_STEALTH))]);
      assert.equal(rig.pass('wan', { ...reversed(BY_STEALTH), targetPort: 22 }).lan, []);
      if (cache) await rig.warm('lan', BY_STEALTH);
    }));
}

for (const lan of [['lan'], SWITCH]) {
  test(`a new MAC on the first of ${lan.length} LAN ports becomes the appliance's`, () =>
    withRig({ lan, rules: routerRules() }, async (rig) => {
      rig.neighbours = NEIGHBOURS;
      await rig.warm('lan', BY_ROUTE);
      run('ip', 'link set lan address 02:00:00:00:0a:99');
      await until('the new MAC', () => rig.dataplane.macOf(1) === 0x020000000a99);
      const packet = { ...BY_ROUTE, targetMac: '02:00:00:00:0a:99', sourcePort: 9 };
      await rig.warm('lan', packet);
      const sent = { ...packet, sourceMac: OWN_MACS.wan, targetMac: NEIGHBOURS['203.0.113.1'], ttl: 63 };
      assert.equal(rig.pass('lan', packet).wan, [frameOf(sent)]);
    }));
}

test('jumbo frames cross once the MTU allows them, and not after it is lowered again', () =>
  withRig({ mtus: { lan: 9000 } }, async (rig) => {
    const jumbo = { ...BY_STEALTH, payload: Buffer.alloc(9000 - 28, 1) };
    assert.equal(rig.pass('lan', jumbo).wan, []);
    run('ip', 'link set wan mtu 9000');
    await rig.warm('lan', jumbo);
    assert.equal(rig.pass('lan', jumbo).wan, [frameOf(jumbo)]);
    run('ip', 'link set wan mtu 1500');
    await until('jumbo frames to stop', () => rig.pass('lan', jumbo).wan.length === 0);
  }));

test('a full-size frame crosses with two tags on top of the MTU', () =>
  withRig({ mtus: { lan: 9000 } }, async (rig) => {
    const tags = [0x88a8, 0x8100].map((type) => [type, 5]);
    const packet = { ...BY_STEALTH, tags, payload: Buffer.alloc(1500 - 28, 1) };
    assert.equal(rig.pass('lan', packet).wan, [frameOf(packet)]);
    await rig.warm('lan', packet);
    assert.equal(rig.pass('lan', packet).wan, [frameOf(packet)]);
  }));

test('a full-size frame crosses with the old service tag, 0x9100', () =>
  withRig({ mtus: { lan: 9000 } }, async (rig) => {
    const packet = { ...BY_STEALTH, tags: [[0x9100, 5]], payload: Buffer.alloc(1500 - 28, 1) };
    assert.equal(rig.pass('lan', packet).wan, [frameOf(packet)]);
  }));

test('the self link gives a namespace its addresses, and goes with its process', () =>
  withRig({}, async (rig) => {
    const before = deviceNames();
    for (let round = 0; round < 2; round++) {
      const services = spawn('unshare', ['--net', 'sleep', '60']);
      await rig.forwarding.connectSelf(services.pid);
      const inside = (...words) =>
        JSON.parse(execFileSync('nsenter', [`-t${services.pid}`, '-n', 'ip', '-json', ...words]));
      const addresses = inside('address').flatMap((link) => link.addr_info.map(({ local }) => local));
      const expected = ['127.0.0.1', '169.254.0.2', '169.254.0.10', '169.254.0.11', '169.254.0.12', '169.254.0.13'];
      assert.equal(
        addresses.filter((address) => address !== '::1'),
        expected,
      );
      assert.is(inside('route', 'get', '198.51.100.7')[0].prefsrc, '169.254.0.2');
      services.kill();
      await until('the link to go', () => deviceNames().length === before.length);
    }
  }));

test('the loss of one of its own devices is a failure that names it', () =>
  withRig({}, async (rig) => {
    const device = deviceNames().find((name) => name.endsWith('-wan'));
    run('ip', `link delete ${device}`);
    assert.match((await rig.forwarding.failure).message, `${device} was deleted`);
  }));

test.run();
