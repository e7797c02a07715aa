import { cpSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { KINDS } from '../../../os/runtime/log-shelf.ts';
import { TestBox } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { MINUTE, SECOND, textsOf } from './rig.ts';

const write = (box, kind, text, more = {}) => box.appliance.log.write(kind, text, { targets: ['log'], ...more });
const onDisk = (box, names) =>
  until('the writes', () => names.every((name) => existsSync(join(box.stateFolder, 'data', name))));

/** Starts from what is on the disk now, as after a power cut. */
function afterCrash(box) {
  const stateFolder = scratchFolder();
  cpSync(box.stateFolder, stateFolder, { recursive: true, filter: (path) => !path.endsWith('.tmp') });
  return TestBox.start({ stateFolder });
}

test("a flood becomes one line with its count, and hides no other filter's line", async () => {
  const box = await TestBox.start();
  await box.advance(MINUTE);
  const configuration = box.appliance.configuration();
  const [noisy, quiet] = configuration.all(configuration.schema.kind('filter'));
  for (let i = 1; i <= 5000; i++) write(box, 'filter', `flood ${i}`, { about: [noisy] });
  write(box, 'filter', 'rare', { about: [quiet] });
  await box.advance(10 * SECOND);
  write(box, 'filter', 'calm again', { about: [noisy] });
  const expected = ['flood 100', 'rare', '4900 more lines like this one: flood 5000', 'calm again'];
  assert.equal((await textsOf(box)).slice(-4), expected);
});

test('a minute after a line of any kind, a crash does not lose it', async () => {
  const box = await TestBox.start();
  for (const kind of KINDS) write(box, kind, `one ${kind}`);
  await box.advance(MINUTE);
  await onDisk(
    box,
    KINDS.map((kind) => `log-${kind}-recent.json`),
  );
  const texts = await textsOf(await afterCrash(box));
  assert.equal(
    texts.filter((text) => text.startsWith('one ')),
    KINDS.map((kind) => `one ${kind}`),
  );
});

test('steady traffic rewrites only a small file, and a crash keeps the newest lines once each', async () => {
  const box = await TestBox.start();
  const minuteOfTraffic = async (minute) => {
    for (let i = 0; i < 90; i++) write(box, 'filter', `line ${minute}.${i}`);
    await box.advance(MINUTE);
  };
  const writtenAt = () => statSync(join(box.stateFolder, 'data/log-filter.json')).mtimeMs;
  await minuteOfTraffic(0);
  await onDisk(box, ['log-filter.json']);
  const first = writtenAt();
  await minuteOfTraffic(1);
  await onDisk(box, ['log-filter-recent.json']);
  assert.is(writtenAt(), first);
  const lines = (await textsOf(await afterCrash(box))).filter((text) => text.startsWith('line '));
  assert.equal([lines.length, new Set(lines).size, lines.at(-1)], [140, 140, 'line 1.89']);
});

test('cleared lines do not come back with a restart', async () => {
  const box = await TestBox.start();
  write(box, 'filter', 'unwanted');
  await box.advance(MINUTE);
  await box.exec('clear log');
  await box.restart();
  assert.not((await textsOf(box)).includes('unwanted'));
});

test('"log debug" tells of DHCP messages and of an address that moves', async () => {
  const box = await TestBox.start({ config: 'log debug log' });
  const datagram = { side: 1, source: 0, target: 0, sourcePort: 68, targetPort: 67, payload: new Uint8Array(3) };
  box.forwarding.announce({ kind: 'dhcp', datagram });
  box.forwarding.announce({ kind: 'address-moved', side: 0, address: 0x0a000001, mac: 0x020000000001 });
  await box.settle();
  assert.equal((await textsOf(box)).slice(-2), [
    'A malformed DHCP message from lan 0.0.0.0',
    'ARP on wan: 10.0.0.1 has moved to 02:00:00:00:00:01',
  ]);
});

test.run();
