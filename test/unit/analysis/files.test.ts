// The built command, on files.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scratchFolder } from '../../support/scratch.ts';

const folder = scratchFolder();
const [WEB, MAIL] = [80, 25].map((port) => `filter in-${port}\n from wan\n target-port ${port}\n action allow\n`);
const FILES = {
  old: WEB + MAIL,
  swapped: MAIL + WEB,
  web: WEB,
  bad: 'filter a\n',
  broken: `${WEB + WEB.replace('in-', 'again-')}assert shut\n from wan\n expect deny\n`,
};
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);

const ashlar = (...args) =>
  spawnSync(process.execPath, [resolve('dist/ashlar.js'), ...args], { cwd: folder, encoding: 'utf8' });

test('diff exits 0 for the same behaviour, 1 for a change and 2 for trouble', () => {
  assert.equal(
    ['swapped', 'bad', 'missing'].map((name) => ashlar('diff', 'old', name).status),
    [0, 2, 2],
  );
  const { status, stdout } = ashlar('diff', 'old', 'web');
  assert.equal(
    [status, stdout],
    [1, 'Now refused: wan to lan, tcp,udp, any to any port 25 (default-filter; was filter in-25)\n'],
  );
  assert.is(JSON.parse(ashlar('diff', '--json', 'web', 'old').stdout).changes[0].kind, 'allowed');
});

test('check gives warnings and broken assertions with their lines, and trace confirms the packet', () => {
  const { status, stdout } = ashlar('check', 'broken');
  assert.is(status, 1);
  assert.match(stdout, 'broken: warning: line 5: filter again-80: It never matches: filter in-80 comes first');
  const [, words] = /broken: error: line 9: assert shut: It is broken.*: trace (.*)/.exec(stdout);
  assert.match(ashlar('trace', '--config', 'broken', ...words.split(' ')).stdout, 'Result: allow');
});

test('--config refuses a broken assertion before it touches a port', () => {
  const { status, stderr } = ashlar(
    'run',
    '--state',
    'state',
    '--wan',
    'no-such0',
    '--lan',
    'no-such1',
    '--config',
    'broken',
  );
  assert.is(status, 1);
  assert.match(stderr, /line 9: assert shut.*\n.*broken is refused/);
});

test.run();
