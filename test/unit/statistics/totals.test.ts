import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WAN } from '../../../os/engine/rules.ts';
import { datesAt } from '../../../os/features/statistics/usage.ts';
import { FACTORY, SERIAL, TestBox } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';
import { loginAs, OFFICE } from '../daemon/fixtures.ts';
import { send } from './traffic.ts';

const fileOf = (box) => join(box.stateFolder, 'data/statistics.json');
const rowOf = async (login, name = 'outgoing') => (await login.show('statistics')).filters.find((f) => f.name === name);
const periods = (row) => [row.todayBytes, row.yesterdayBytes, row.thisMonthBytes, row.lastMonthBytes];
const usedBy = async (box, name?) => periods(await rowOf(box, name));

async function boxAt(time: string, config = '') {
  const box = await TestBox.start({ config: FACTORY + config });
  box.clock.set(Date.parse(time));
  await box.advance(5000);
  return box;
}

test("a second either side of the zone's midnight falls in different days, months and years", async () => {
  const box = await boxAt('2026-12-31T23:59:52+05:45', 'timezone Asia/Kathmandu');
  await box.advance(2500);
  send(box, 1000);
  await box.advance(1000);
  send(box, 300);
  await box.advance(5000);
  assert.equal(await usedBy(box), [300, 1000, 300, 1000]);
});

test('yesterday and last month follow the calendar through summer time and leap days', () => {
  const cases = {
    '2026-03-30T00:10:00+01:00': '2026-03-30 2026-03-29 2026-03 2026-02',
    '2026-10-25T23:50:00+00:00': '2026-10-25 2026-10-24 2026-10 2026-09',
    '2028-03-01T00:00:00+00:00': '2028-03-01 2028-02-29 2028-03 2028-02',
    '2026-03-31T12:00:00+01:00': '2026-03-31 2026-03-30 2026-03 2026-02',
  };
  for (const [time, dates] of Object.entries(cases)) {
    assert.is(Object.values(datesAt(Date.parse(time), 'Europe/London')).join(' '), dates);
  }
});

test('counts outlast a restart and "clear counters", and days that the box was off are empty', async () => {
  const box = await TestBox.start();
  send(box, 500);
  await box.exec('clear counters');
  await box.restart();
  send(box, 100);
  assert.equal(await usedBy(box), [600, 0, 600, 0]);
  await box.daemon.stop();
  box.clock.set(Date.UTC(2026, 1, 2));
  await box.startAgain();
  assert.equal(await usedBy(box), [0, 0, 0, 600]);
});

test('a clock that is set wrong and put right loses nothing, and disturbs no rate', async () => {
  const box = await TestBox.start();
  send(box, 1000);
  await box.advance(5000);
  for (const wrong of ['2031-06-01', '2025-02-01']) {
    await box.exec(`clock set ${wrong} 12:00`);
    send(box, 70);
    assert.equal(await usedBy(box), [70, 0, 70, 0]);
  }
  await box.exec('clock set 2026-01-05 09:01');
  assert.equal(await usedBy(box), [1000, 0, 1000, 0]);
  assert.is((await rowOf(box)).bitsPerSecond, (1140 * 8) / 5);
});

test('what is counted while the clock is unset goes to the day that it is set to', async () => {
  const box = await boxAt('1970-01-01T00:00:10Z');
  send(box, 400);
  assert.equal(await usedBy(box), [null, null, null, null]);
  assert.match(await box.exec('show statistics'), 'The clock is not set.');
  await box.restart();
  await box.exec('clock set 2026-05-05 10:00');
  assert.equal(await usedBy(box), [400, 0, 400, 0]);
});

test('counts and open sessions follow a rename and its rollback, and go with a deleted filter', async () => {
  const box = await TestBox.start();
  send(box, 100);
  await box.configure('rename filter outgoing out');
  send(box, 200);
  await box.configure('rename filter out away');
  send(box, 400);
  assert.equal(await usedBy(box, 'away'), [700, 0, 700, 0]);
  await box.exec('rollback');
  assert.equal(await usedBy(box, 'out'), [700, 0, 700, 0]);
  await box.configure('no filter out');
  await box.configure('filter out', 'action allow');
  assert.equal(await usedBy(box, 'out'), [0, 0, 0, 0]);
});

test('the file is written once an hour under traffic, and never without', async () => {
  const box = await TestBox.start();
  await box.restart();
  send(box, 100);
  await box.advance(3_590_000);
  assert.not.ok(existsSync(fileOf(box)));
  await box.advance(10_000);
  await until('the file', async () => existsSync(fileOf(box)));
  assert.is(JSON.parse(readFileSync(fileOf(box), 'utf8')).data.filters.outgoing.days['2026-01-05'], 100);
});

test('a file of version 1 is read', async () => {
  const box = await TestBox.start({ config: `${FACTORY}lane slow\nto-wan 1mbit` });
  await box.daemon.stop();
  copyFileSync(new URL('formats/1/statistics.json', import.meta.url), fileOf(box));
  await box.startAgain();
  assert.equal(await usedBy(box), [100, 2000, 30_000, 7e12]);
  assert.equal(await usedBy(box, 'default-filter'), [60, 0, 60, 0]);
  assert.match(await box.exec('show statistics'), /slow to-wan +0bit +11B .*\nslow to-lan +0bit +22B /);
});

test('a file that holds the wrong things stops nothing', async () => {
  const box = await TestBox.start();
  for (const data of [
    null,
    7,
    { filters: { outgoing: null } },
    { filters: { outgoing: { days: { '2026-01-05': 'x' } } } },
  ]) {
    await box.daemon.stop();
    writeFileSync(fileOf(box), JSON.stringify({ version: 1, data }));
    await box.startAgain();
    send(box, 100);
    assert.equal(await usedBy(box), [100, 0, 100, 0]);
  }
});

test("a lane's two directions are counted apart", async () => {
  const box = await TestBox.start({ config: 'lane slow\nto-wan 1mbit' });
  for (const bytes of [1000, 2500]) {
    box.forwarding.dataplane.laneCounts = async () => [{ name: 'slow', toWan: { bytes }, toLan: { bytes: bytes * 2 } }];
    await box.advance(5000);
  }
  const { toWan, toLan } = (await box.show('statistics')).lanes.find(({ name }) => name === 'slow');
  assert.equal([toWan.todayBytes, toLan.todayBytes, toWan.bitsPerSecond], [2500, 5000, (1500 * 8) / 5]);
});

test('a factory reset erases the totals, those of lanes too', async () => {
  const box = await TestBox.start({ config: `${FACTORY}lane slow\nto-wan 1mbit` });
  box.forwarding.dataplane.laneCounts = async () => [{ name: 'slow', toWan: { bytes: 900 }, toLan: { bytes: 0 } }];
  send(box, 100);
  await box.advance(5000);
  const { laneCounts } = box.forwarding.dataplane;
  box.forwarding.dataplane.laneCounts = async () => [];
  await box.exec('factory-reset', 'yes');
  await box.configure('lane slow', 'to-wan 1mbit');
  box.forwarding.dataplane.laneCounts = laneCounts;
  assert.equal(await usedBy(box), [0, 0, 0, 0]);
  assert.is((await box.show('statistics')).lanes.find(({ name }) => name === 'slow').toWan.todayBytes, 0);
});

test('the history has a rate for each step, and forgets the oldest', async () => {
  const box = await TestBox.start();
  for (const bytes of [1000, 0, 500]) {
    await box.advance(1000);
    if (bytes > 0) send(box, bytes);
    await box.advance(4000);
  }
  const history = await box.show('statistics history');
  assert.equal(history.series, [
    { way: 'received', bitsPerSecond: [0, 0, 0] },
    { way: 'sent', bitsPerSecond: [1600, 0, 800] },
  ]);
  assert.is(history.times[2], '2026-01-05T09:00:15.000Z');
  await box.advance(590_000);
  const ratesOver = async (span) =>
    (await box.show(`statistics history filter outgoing span ${span}`)).series[0].bitsPerSecond;
  assert.equal(await ratesOver('minutes'), [0, 800, ...Array(118).fill(0)]);
  assert.equal(await ratesOver('day'), [40, 0]);
  assert.match(await box.refused('show statistics history port eth9'), 'There is no port "eth9"');
});

test('the busiest hosts come first, with only the traffic of filters that the user may view', async () => {
  const hidden = 'filter classified before outgoing\nlevel 5\nsource 10.0.0.9\naction allow\n';
  const box = await TestBox.start({ config: OFFICE + hidden });
  const ann = await loginAs(box, SERIAL, 'ann');
  send(box, 1400);
  const watching = Promise.all([box.show('statistics hosts'), ann.show('statistics hosts limit 1')]);
  await box.advance(100);
  send(box, 100);
  send(box, 600, '198.51.100.7:5000', '10.0.0.5:4000', WAN);
  send(box, 200, '10.0.0.6:4000');
  send(box, 900, '10.0.0.9:4000');
  const [all, hers] = await box.waitOut(watching);
  const brief = ({ hosts }) => hosts.map((h) => `${h.address} ${h.sentBytes} ${h.receivedBytes} ${h.sessions}`);
  assert.equal(brief(all), ['10.0.0.9 900 0 1', '10.0.0.5 100 600 1', '10.0.0.6 200 0 1']);
  assert.equal(brief(hers), ['10.0.0.5 100 600 1']);
  assert.is(await rowOf(ann, 'classified'), undefined);
});

test('"sh stat" still means show status', async () => {
  assert.match(await (await TestBox.start()).exec('sh stat'), 'Uptime:');
});

test.run();
