import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { showAddresses, showDate, showRate, showSize } from '../../../os/features/display/style.ts';
import { FACTORY, TestBox } from '../../support/daemon.ts';
import { sendSyn } from '../daemon/fixtures.ts';

const styled = async (...lines) =>
  (await TestBox.start({ config: ['display', ...lines].join('\n') })).appliance.configuration();

test('dates take each of the four forms', async () => {
  const forms = { iso: '2000-02-28', us: '2/28/2000', uk: '28/2/2000', full: '28th February 2000' };
  for (const [form, shown] of Object.entries(forms))
    assert.is(showDate('2000-02-28', await styled(`date ${form}`)), shown);
  const full = await styled('date full');
  const days = ['01', '02', '03', '11', '12', '13', '21', '22', '23', '31'];
  const ordinals = days.map((day) => showDate(`2026-01-${day}`, full).split(' ')[0]);
  assert.is(ordinals.join(' '), '1st 2nd 3rd 11th 12th 13th 21st 22nd 23rd 31st');
});

test('show clock has the right weekday in any form of date', async () => {
  const box = await TestBox.start({ config: 'display\ndate uk' });
  assert.is(await box.exec('show clock'), 'Monday 5/1/2026 09:00:00 UTC\n');
});

test('sizes and rates carry over at their bounds, with the chosen marks', async () => {
  const configuration = await styled('grouping dot', 'decimal comma');
  const sizes = [0, 999, 1000, 999_949, 999_950, 2.5e15].map((bytes) => showSize(bytes, configuration));
  assert.equal(sizes, ['0B', '999B', '1,0kB', '999,9kB', '1,0MB', '2.500,0TB']);
  assert.is(showRate(1_500_000, configuration), '1,5mbit');
});

test('padding writes ranges in full, and leaves ports, prefixes, names and IPv6 alone', async () => {
  const configuration = await styled('pad-addresses');
  const cases = {
    '1.2.3.4:80 (10.0.0.0/8)': '001.002.003.004:80 (010.000.000.000/8)',
    '192.168.1.0-55': '192.168.001.000-192.168.001.055',
    '10.0.0.9-10.0.1.2,8.8.8.8': '010.000.000.009-010.000.001.002,008.008.008.008',
    '@1.2.3.4,::ffff:1.2.3.4': '@1.2.3.4,::ffff:1.2.3.4',
  };
  for (const [plain, padded] of Object.entries(cases)) assert.is(showAddresses(plain, configuration), padded);
});

test('tables follow the display entry, and neither JSON nor the configuration does', async () => {
  const box = await TestBox.start({ config: `${FACTORY}filter one\nsource 10.1.2.3\naction drop\n` });
  sendSyn(box, { payload: Buffer.alloc(1200) });
  const unaffected = () =>
    box.exec('show sessions | json', 'show filters | json', 'show running-config | section ^filter');
  const before = await unaffected();
  await box.configure('display', 'pad-addresses', 'grouping comma', 'date us', 'protocol-input full', 'language en');
  assert.match(await box.exec('show sessions'), /203\.000\.113\.010:40000 .* 1,2\d\d /);
  assert.match(await box.exec('show filters'), '010.001.002.003');
  assert.match(await box.exec('show log'), /^1\/5\/2026 09:00:00 /);
  assert.is(await unaffected(), before);
});

test('one mark for thousands and fractions draws a warning, and what is no language is refused', async () => {
  const box = await TestBox.start();
  assert.match(await box.configure('display', 'grouping dot'), 'the same mark');
  assert.match(await box.refused('configure', 'display', 'language klingon'), 'is not a language');
});

test.run();
