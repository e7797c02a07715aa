// From a configuration to the mark that each frame leaves with, in the real engine.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { configurationOf } from '../../support/shell.ts';
import { Box, LAN, NAT_ROUTER, SELF, WAN } from '../engine/box.ts';
import { reverse } from '../engine/packets.ts';
import { lines, ROUTER } from '../routing/office.ts';

const LANES = 'lane slow; to-wan 1mbit\n!\nlane quick; to-wan 9mbit; fast-ack';
const OPEN = 'filter all; action allow';
const MAIL = { protocol: 'udp', from: '10.0.0.2:4000', to: '198.51.100.7:25' };
const WEB = { ...MAIL, to: '198.51.100.7:80' };

class LaneBox extends Box {
  lanes;

  static async with(...config) {
    const box = new LaneBox(config.includes(ROUTER) ? NAT_ROUTER : {});
    await box.commit(config);
    return box;
  }

  /** `out` names the entries that are out of profile. */
  async commit(config, out = []) {
    const live = { leaseOf: () => undefined, inProfile: ({ name }) => !out.includes(name) };
    const rules = compileRules(await configurationOf(lines(...config)), live);
    this.lanes = rules.lanes;
    this.memory.apply(rules);
    this.sent();
  }

  /** The queue that the packet's one frame was marked for. */
  queueOf(side, packet) {
    const frames = this.send(side, packet);
    assert.is(frames.length, 1);
    const [{ mark }] = frames;
    if (mark === 0) return 'none';
    const { name } = [this.lanes.master, ...this.lanes.others].find(({ number }) => number === mark >> 2);
    return mark & 1 ? `${name} ahead` : name;
  }
}

test('without a lane there are no lane rules, and no frame is marked', async () => {
  const box = await LaneBox.with(OPEN, 'shape s; lane master');
  assert.is(box.lanes, undefined);
  assert.is(box.queueOf(LAN, MAIL), 'none');
});

test('the first shape that matches decides for both directions, and the master takes the rest', async () => {
  const box = await LaneBox.with(OPEN, LANES, 'shape a; target-port 25; lane slow', 'shape b; from lan; lane quick');
  assert.equal([box.queueOf(LAN, MAIL), box.queueOf(WAN, reverse(MAIL))], ['slow', 'slow']);
  assert.is(box.queueOf(LAN, WEB), 'quick');
  assert.is(box.queueOf(LAN, { ...MAIL, from: '[2001:db8::2]:4000', to: '[2001:db8:1::7]:25' }), 'slow');
  assert.is(box.queueOf(WAN, { ...MAIL, from: '198.51.100.7:25', to: '10.0.0.2:5' }), 'master');
  assert.is(box.queueOf(LAN, { arp: 'request', sender: '10.0.0.2', target: '10.0.0.9' }), 'none');
});

test('both-ways swaps the sides and the addresses, but not the ports', async () => {
  const shape = 'shape a; from lan; to wan; source 10.0.0.2; target-port 25; both-ways; lane slow';
  const box = await LaneBox.with(OPEN, LANES, shape);
  assert.is(box.queueOf(LAN, MAIL), 'slow');
  assert.is(box.queueOf(WAN, { ...MAIL, from: '198.51.100.8:4000', to: '10.0.0.2:25' }), 'slow');
  assert.is(box.queueOf(WAN, { ...MAIL, from: '198.51.100.8:25', to: '10.0.0.2:4000' }), 'master');
  assert.is(box.queueOf(WAN, { ...MAIL, from: '198.51.100.8:4000', to: '10.0.0.3:25' }), 'master');
});

test('a shape sees the source before NAT, the target after a port map, and a hairpin as from the WAN', async () => {
  const box = await LaneBox.with(
    ROUTER,
    OPEN,
    LANES,
    'portmap mail; from wan; to self; target-port 2525; new-target 10.0.0.2; new-port 25',
    'shape in; from wan; target 10.0.0.2; target-port 25; lane slow',
    'shape out; source 10.0.0.2; target-port 80; lane quick',
  );
  box.lan({ ...WEB, to: '10.0.0.1:9' });
  box.self({ protocol: 'udp', from: '169.254.0.11:9', to: WEB.from });
  assert.is(box.queueOf(LAN, WEB), 'quick');
  assert.is(box.queueOf(WAN, { ...MAIL, from: '198.51.100.7:4000', to: '203.0.113.2:2525' }), 'slow');
  assert.is(box.queueOf(LAN, { ...MAIL, from: '10.0.0.3:4000', to: '203.0.113.2:2525' }), 'slow');
});

test('a packet that a bypass filter passes is shaped', async () => {
  const box = await LaneBox.with(`${OPEN}; bypass`, LANES, 'shape a; target-port 25; lane slow');
  assert.equal([box.queueOf(LAN, MAIL), box.queueOf(LAN, WEB), box.sessions()], ['slow', 'master', []]);
});

test('a running session follows a commit and a profile at once', async () => {
  const config = [OPEN, LANES, 'shape a; lane slow', 'shape b; lane quick'];
  const box = await LaneBox.with(OPEN);
  box.lan(MAIL);
  const [{ id }] = box.sessions();
  await box.commit(config);
  assert.is(box.queueOf(WAN, reverse(MAIL)), 'slow');
  await box.commit(config, ['a']);
  assert.is(box.queueOf(LAN, MAIL), 'quick');
  await box.commit([OPEN]);
  assert.equal([box.queueOf(LAN, MAIL), box.sessions()[0].id], ['none', id]);
});

test('fast-ack sends ahead only acknowledgements that carry nothing', async () => {
  const box = await LaneBox.with(OPEN, LANES, 'shape a; target-port 80; lane quick', 'shape b; lane slow');
  const queueOf = ({ from, to }, more) =>
    box.queueOf(LAN, { protocol: 'tcp', from, to, flags: 'A', seq: 1001, ack: 5001, ...more });
  for (const { from, to } of [WEB, MAIL]) box.connect(from, to);
  assert.equal([queueOf(WEB), queueOf(MAIL)], ['quick ahead', 'slow']);
  assert.equal([queueOf(WEB, { data: 'x' }), queueOf(WEB, { flags: 'FA' })], ['quick', 'quick']);
});

test("the appliance's own traffic is shaped only by a shape that names self, and a login never", async () => {
  const question = { protocol: 'udp', from: '169.254.0.2:4000', to: '198.51.100.7:53' };
  const config = [ROUTER, LANES, 'shape all; lane slow'];
  const box = await LaneBox.with(...config);
  assert.is(box.queueOf(SELF, question), 'none');
  await box.commit([...config, 'shape own; from self; source 203.0.113.2; lane quick', 'shape in; to self; lane slow']);
  assert.is(box.queueOf(SELF, question), 'quick');
  box.lan({ protocol: 'tcp', from: '10.0.0.2:4000', to: '10.0.0.1:22', flags: 'S' });
  const answer = { protocol: 'tcp', from: '169.254.0.11:22', to: '10.0.0.2:4000', flags: 'SA', ack: 1 };
  assert.is(box.queueOf(SELF, answer), 'none');
});

test('a lane keeps its number when another goes, and a thousand lanes all differ', async () => {
  const numbersOf = async (names) =>
    compileRules(await configurationOf(lines(...names.map((name) => `lane ${name}`)))).lanes.others.map(
      ({ number }) => number,
    );
  assert.is((await numbersOf(['a', 'b']))[1], (await numbersOf(['b']))[0]);
  assert.is(new Set([1, ...(await numbersOf(Array.from({ length: 1000 }, (_, i) => `pc${i}`)))]).size, 1001);
});

for (const [name, expected, ...config] of [
  ['a shape without a lane', /^error.*lane/, 'shape s; from lan'],
  ['a shape whose lane is missing', /^error.*nowhere/, 'shape s; lane nowhere'],
  ['a rate too low to send a frame a second or two', /^error.*from 8kbit to 100gbit/, 'lane a; to-wan 1kbit'],
  ['take with no giver', /^warning.*nothing for it to take/, 'lane a; to-wan 1mbit take; to-lan 1mbit give'],
  ['give on the master', /^warning.*do nothing here/, 'lane master; to-wan 1mbit give'],
  ['a lane above the master', /^warning.*only 1mbit/, 'lane master; to-lan 1mbit', 'lane a; to-lan 2mbit'],
  ['the 1,001st lane', /^error.*at most 1000/, ...Array.from({ length: 1001 }, (_, i) => `lane pc${i}`)],
]) {
  test(`${name} is reported`, async () => {
    const { problems } = await readConfiguration(SCHEMA, lines(...config));
    assert.is(problems.length, 1);
    assert.match(`${problems[0].severity} ${describeFileProblem(problems[0])}`, expected);
  });
}

test.run();
