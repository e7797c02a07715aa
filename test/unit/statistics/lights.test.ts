import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { findLeds } from '../../../drivers/linux/leds.ts';
import { lighting } from '../../../os/features/lights/panel.ts';
import { barGraph } from '../../../os/features/lights/patterns.ts';
import { upgrading } from '../../../os/features/upgrade/upgrading.ts';
import { FACTORY, TestBox } from '../../support/daemon.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { send } from './traffic.ts';

const drawn = (row) => row.map((lit) => (lit ? '*' : '.')).join('');

async function boxWithLeds(names, config = '', image = undefined) {
  const folder = scratchFolder();
  for (const name of names) {
    mkdirSync(join(folder, name));
    const attributes = { brightness: '7', max_brightness: '255', trigger: '[heartbeat]' };
    for (const [file, value] of Object.entries(attributes)) writeFileSync(join(folder, name, file), `${value}\n`);
  }
  const box = await TestBox.start({ config: FACTORY + config, image, parts: [lighting(findLeds(folder))] });
  const read = (name, file = 'brightness') => readFileSync(join(folder, name, file), 'utf8').trim();
  await box.settle();
  return { box, folder, read };
}

test("a board's three LEDs show power, the alert and the LAN, and others' LEDs are left alone", async () => {
  const front = ['apu:green:1', 'apu:green:2', 'apu:green:3'];
  const others = ['input3::capslock', 'enp1s0-0::lan', 'mmc0::'];
  const { box, read } = await boxWithLeds([...front, ...others]);
  const brightness = (names) => names.map((name) => read(name)).join();
  assert.is(brightness(front), '255,255,255');
  await box.advance(2000);
  assert.is(brightness(front), '255,0,255');
  assert.equal(
    [brightness(others), read(front[0], 'trigger'), read(others[0], 'trigger')],
    ['7,7,7', 'none', '[heartbeat]'],
  );
  await box.daemon.stop();
  assert.is(brightness(front), '255,0,0');
});

test('the alert LED flashes until it is cleared', async () => {
  const { box, read } = await boxWithLeds(['board:red:status']);
  const watch = async () => {
    const seen = new Set();
    for (let frame = 0; frame < 10; frame++) seen.add(await box.advance(100).then(() => read('board:red:status')));
    return [...seen].sort();
  };
  await box.advance(2000);
  box.appliance.log.alert('Trouble');
  assert.equal(await watch(), ['0', '255']);
  await box.exec('clear alert');
  assert.equal(await watch(), ['0']);
});

test("the alert LED and the LAN's flicker together while an upgrade is under way", async () => {
  const names = ['board:red:status', 'board:green:lan-1', 'board:green:lan-2'];
  const { box, read } = await boxWithLeds(names);
  const nextFrame = () => box.advance(100).then(() => drawn(names.map((name) => read(name) !== '0')));
  await box.advance(2000);
  box.appliance.running(upgrading).isBusy = true;
  assert.equal([await nextFrame(), await nextFrame()].sort(), ['***', '...']);
  assert.match(await box.waitOut(box.exec('show leds')), /Alert: +flicker\nMode: +link, but flickering for an upgrade/);
  box.appliance.running(upgrading).isBusy = false;
  assert.equal([await nextFrame(), await nextFrame()], ['.*.', '.*.']);
});

test('an LED that goes away is no fault', async () => {
  const { box, folder } = await boxWithLeds(['board:green:lan'], 'leds cycle');
  rmSync(folder, { recursive: true });
  await box.advance(4000);
  assert.equal([box.told, box.appliance.log.light], [[], 'off']);
});

test('boxes that started at different times cycle in step, to and fro', async () => {
  const names = [1, 2, 3, 4].map((n) => `board:green:lan-${n}`);
  const [one, other] = [await boxWithLeds(names, 'leds cycle'), await boxWithLeds(names, 'leds cycle')];
  await other.box.advance(1700);
  other.box.clock.set(one.box.clock.now());
  const rows = [];
  for (let step = 0; step < 6; step++) {
    await Promise.all([one, other].map(({ box }) => box.advance(500)));
    const [mine, theirs] = [one, other].map(({ read }) => drawn(names.map((name) => read(name) !== '0')));
    assert.is(mine, theirs);
    rows.push(mine);
  }
  assert.equal(rows, ['.*..', '..*.', '...*', '..*.', '.*..', '*...']);
});

test('the bar grows from the left with the rate', () => {
  const rows = [0, 50e3, 1e6, 20e6, 1e9].map((rate) => drawn(barGraph(8, rate)));
  assert.equal(rows, ['........', '*.......', '***.....', '*****...', '********']);
});

test('show leds draws the bar from the traffic of the moment', async () => {
  const box = await TestBox.start({ config: `${FACTORY}leds bar-graph` });
  const showing = box.exec('show leds');
  await box.settle();
  for (let i = 0; i < 12; i++) send(box, 1000);
  assert.match(await box.waitOut(showing), /Mode: +bar-graph\nLAN: +\* \* \* \. \. \. \. \.\n.*lan0 +lan +on +on/s);
});

test('show leds draws the usage also while the lights show the links', async () => {
  const box = await TestBox.start();
  const showing = box.exec('show leds');
  await box.settle();
  for (let i = 0; i < 12; i++) send(box, 1000);
  assert.match(await box.waitOut(showing), /Mode: +link\nLAN usage: +\* \* \* \. \. \. \. \. +[\d.]+ ?[km]bit/i);
});

const FAULTS = {
  'The state partition is damaged': () => {},
  async 'Port lan0 is missing'(box) {
    const [wan, lan] = await box.appliance.dataplane.ports();
    box.appliance.dataplane.ports = async () => [wan, { ...lan, link: 'missing' }];
    box.forwarding.announce({ kind: 'link', port: 'lan0', side: lan.side, up: false });
  },
  async 'No configuration can be read'(box) {
    await box.daemon.stop();
    writeFileSync(join(box.stateFolder, 'revisions/00000001.cfg'), 'damaged');
    await box.startAgain();
  },
};

for (const [fault, cause] of Object.entries(FAULTS)) {
  test(`the power light flashes, whatever becomes of the alert, when: ${fault}`, async () => {
    const image = fault.includes('partition') ? { stateFault: fault } : undefined;
    const { box, read } = await boxWithLeds(['board:green:power'], '', image);
    await cause(box);
    await box.exec('clear alert');
    const nextHalfSecond = () => box.advance(500).then(() => read('board:green:power'));
    assert.equal([await nextHalfSecond(), await nextHalfSecond()].sort(), ['0', '255']);
    assert.match(await box.waitOut(box.exec('show leds')), new RegExp(`Power: +flash: ${fault}`));
  });
}

test.run();
