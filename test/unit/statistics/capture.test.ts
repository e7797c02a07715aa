import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN } from '../../../os/engine/rules.ts';
import { describeHeaders, headersData, headersOf } from '../../../os/features/capture/frames.ts';
import { openTaps } from '../../../os/features/capture/watch.ts';
import { SERIAL, TestBox } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { loginAs, OFFICE, sendSyn } from '../daemon/fixtures.ts';
import { send } from './traffic.ts';

const tapsOf = (box) => box.appliance.running(openTaps).taps;
const tcpdump = (input) =>
  execFileSync('tcpdump', ['-nn', '-tt', '-e', '-r', '-'], { input, encoding: 'utf8', stdio: 'pipe' });

async function captured(box, words, login = box) {
  const running = login.exec(`capture ${words}`);
  await until('the capture to begin', async () => tapsOf(box).size > 0);
  send(box, 200);
  sendSyn(box);
  sendSyn(box, { source: '2001:db8::10', target: '2001:db8:1::7', targetPort: 443 });
  box.forwarding.receive(LAN, Buffer.alloc(5));
  return box.waitOut(running);
}

test('each packet is a line, until the time is up', async () => {
  const box = await TestBox.start();
  assert.equal((await captured(box, 'wan for 1s')).split('\n'), [
    'Capturing on the WAN. Ctrl-C stops it.',
    '09:00:00.000000 wan0 out udp 10.0.0.5:4000 > 198.51.100.7:5000, 200 bytes',
    '09:00:00.000000 wan0 out tcp 203.0.113.10:40000 > 198.51.100.7:80 syn, 54 bytes',
    '09:00:00.000000 wan0 out tcp [2001:db8::10]:40000 > [2001:db8:1::7]:443 syn, 74 bytes',
    '3 packets captured.',
    '',
  ]);
  assert.is(tapsOf(box).size, 0);
});

test('a match takes only its packets', async () => {
  const box = await TestBox.start({ config: `${OFFICE}group web\nport 80,443` });
  const counts = {
    '': 4,
    'count 2': 2,
    'direction out': 0,
    'protocol udp': 1,
    'host 198.51.100.0/24': 2,
    'source 198.51.100.7': 0,
    'target 2001:db8:1::/48': 1,
    'port @web protocol tcp': 2,
    'source-port 4000 target-port 5000': 1,
    'icmp-type echo-request': 0,
  };
  for (const [words, count] of Object.entries(counts)) {
    const lines = (await captured(box, `lan ${words} for 200ms | json`)).trim().split('\n');
    assert.is(JSON.parse(lines.at(-1)).packets, count, words);
  }
  assert.match(await box.refused('capture lan host @web'), 'holds no addresses');
  assert.match(await box.refused('capture lan host @nope'), 'nope');
});

test('tcpdump reads the file, which is private and never replaces another', async () => {
  const [box, file] = [await TestBox.start(), join(scratchFolder(), 'my capture.pcap')];
  assert.is(await captured(box, `wan count 2 length 60 file ${file}`), `2 packets written to ${file}.\n`);
  assert.match(
    tcpdump(readFileSync(file)),
    /^1767603600\.000000 .* length 200: 10\.0\.0\.5\.4000 > .*\n.* Flags \[S\].*\n$/,
  );
  assert.equal([statSync(file).mode & 0o777, statSync(file).size], [0o600, 24 + 16 + 60 + 16 + 54]);
  writeFileSync(file, 'precious');
  assert.match(await box.refused(`capture wan file ${file}`), 'exists already');
  assert.is(readFileSync(file, 'utf8'), 'precious');
  assert.match(await box.refused('capture wan file x.pcap'), 'whole path');
});

test('a login gets a pcap as base64, and no file', async () => {
  const [box, file] = [await TestBox.start({ config: OFFICE }), join(scratchFolder(), 'x.pcap')];
  const admin = await loginAs(box, SERIAL, 'admin');
  const printed = await captured(box, 'wan count 3 base64', admin);
  assert.is(
    tcpdump(execFileSync('base64', ['-d'], { input: printed }))
      .trim()
      .split('\n').length,
    3,
  );
  assert.match(await admin.refused(`capture wan file ${file}`), 'may write a file');
  assert.not.ok(existsSync(file));
});

test('it needs the view of every level, and ends when that is lost', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const ann = await loginAs(box, SERIAL, 'ann');
  assert.match(await ann.refused('capture lan'), 'all 8 levels');
  await box.configure('user ann', 'view 1-8');
  const running = ann.type('capture lan');
  await until('the capture to begin', async () => tapsOf(box).size > 0);
  await box.configure('user ann', 'view 1');
  assert.match((await box.waitOut(running)).output, 'all 8 levels');
  assert.is(tapsOf(box).size, 0);
});

test('a fifth capture at once is refused', async () => {
  const box = await TestBox.start({ config: OFFICE });
  for (let i = 0; i < 4; i++) void (await loginAs(box, SERIAL, 'admin')).type('capture lan');
  await until('four captures', async () => tapsOf(box).size === 4);
  assert.match(await box.refused('capture wan'), '4 captures are running');
  await box.daemon.stop();
});

test('Ctrl-C ends it with its summary', async () => {
  const box = await TestBox.start();
  const running = box.exec('capture lan');
  await until('the capture to begin', async () => tapsOf(box).size > 0);
  send(box, 100);
  box.conversation.interrupt();
  assert.match(await running, '1 packet captured.');
});

test('any bytes at all can be described', () => {
  const types = fc.constantFrom('0800', '0806', '86dd', '8100', '8864');
  const property = fc.property(
    types,
    fc.uint8Array({ maxLength: 80, size: 'max' }),
    fc.nat(100),
    (type, body, length) => {
      const frame = Buffer.concat([Buffer.alloc(12), Buffer.from(type, 'hex'), body]).subarray(0, length);
      assert.not.match(describeHeaders(headersData(headersOf(frame))), /^$|undefined|NaN/);
    },
  );
  fc.assert(property, { seed: 6, numRuns: 2000 });
});

test.run();
