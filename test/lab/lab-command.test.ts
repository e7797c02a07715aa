// `ashlar lab` as a newcomer meets it: on a terminal, in a script, interrupted, and without root.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import pty from 'node-pty';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { blocksMarked, exchangesOf, isShownBy } from '../support/manual.ts';
import { ASHLAR, PACKAGE_ROOT, runOnMachine, until } from '../support/namespaces.ts';

const scratch = mkdtempSync(join(tmpdir(), 'ashlar-lab-test-'));
chmodSync(scratch, 0o755);
test.after(() => rmSync(scratch, { recursive: true }));

/** A lab keeps its files in TMPDIR, and every process of it inherits the variable, so both can be looked for. */
function traceable() {
  const folder = mkdtempSync(join(scratch, 'tmp-'));
  chmodSync(folder, 0o777);
  const isOurs = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'utf8').includes(`TMPDIR=${folder}`);
    } catch {
      return false;
    }
  };
  return {
    env: { ...process.env, TMPDIR: folder },
    leftovers: () => [...readdirSync(folder), ...readdirSync('/proc').filter(isOurs)],
  };
}

async function atConsole(use, name = 'xterm') {
  const { env, leftovers } = traceable();
  const terminal = pty.spawn(ASHLAR[0], [ASHLAR[1], 'lab'], { name, cols: 120, rows: 200, env });
  let unread = '';
  terminal.onData((text) => (unread += text));
  const exited = new Promise((resolve) => terminal.onExit(resolve));
  const screen = () => stripVTControlCharacters(unread).replaceAll('\r', '');
  /** Types, waits for the screen to show `pattern`, and returns what it has shown since the last time. */
  const type = async (keys, pattern) => {
    terminal.write(keys);
    await until(`${pattern}`, () => pattern.test(screen()), 60_000).catch(() =>
      assert.match(screen(), pattern, `no ${pattern} in:\n${screen()}`),
    );
    const shown = screen();
    unread = '';
    return shown;
  };
  try {
    await use({ terminal, type, exited, leftovers, welcome: await type('', /lab> $/) });
  } finally {
    terminal.kill('SIGKILL');
  }
}

test('the welcome can be followed: traffic is allowed or blocked, and the console says by which filter', () =>
  atConsole(async ({ terminal, type, exited, leftovers, welcome }) => {
    assert.match(welcome, /fetch +the PC gets a web page/);
    await type('fetch\r', /You are 203\.0\.113\.10\n.*ALLOWED .*filter outgoing.*lab> $/s);
    await type('connect 445\r', /timed out.*BLOCKED .*filter block-file-sharing says drop.*lab> $/s);
    await type('knock 25\r', /timed out.*BLOCKED .*default-filter says drop.*lab> $/s);
    await type('shell\r', /ashlar# ?$/);
    await type('configure terminal\rfilter smtp-in\rno suspend\rend\rexit\r', /lab> $/);
    await type('knock 25\r', /This is pc.*ALLOWED 1 new session: filter smtp-in.*lab> $/s);
    await type('unplug wan\rping\r', /100% packet loss.*lab> $/s);
    await type('plug wan\rping -w20 198.51.100.80\r', /3 received.*lab> $/s);
    await type('show filters | include smtp\r', /smtp-in.*allow.*lab> $/s);
    const [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(await type('web\r', /Open http.*lab> $/s));
    assert.match(await (await fetch(url)).text(), 'Keep mail out');
    const body = new URLSearchParams({ password: 'long enough', again: 'long enough', role: 'router' });
    const headers = { origin: url.slice(0, -1) };
    assert.is((await fetch(`${url}setup`, { method: 'POST', body, headers, redirect: 'manual' })).status, 303);
    await type('on pc ip neighbour flush all\r', /flush all.*lab> $/s);
    assert.match(await (await fetch(`${url}login`)).text(), 'Log in');
    await type('unplug lan\rplug lan\r', /pc is (leased 192\.168\.77\.1\d\d|still asking).*lab> $/s);
    await until('a page by NAT', async () => /You are 203\.0\.113\.2\n/.test(await type('fetch\r', /\nlab> $/)));
    assert.match(await (await fetch(`${url}login`, { signal: AbortSignal.timeout(30_000) })).text(), 'Log in');
    await type('on pc ssh -G ashlar.internal\r', /^userknownhostsfile \/run\/known_hosts\n.*lab> $/ms);
    await type('web 99999\r', /not a port number.*lab> $/s);
    terminal.write('exit\r');
    assert.is((await exited).exitCode, 0);
    assert.equal(leftovers(), []);
  }));

for (const { place, body } of blocksMarked('lab')) {
  test(`the dialogue at ${place} is what the console prints`, () =>
    atConsole(async ({ type }) => {
      for (const { typed, shown } of exchangesOf(body, /^(lab>|ashlar\S*#) /)) {
        const screen = await type(`${typed}\r`, /\n(lab> |ashlar\S*# ?)$/);
        const printed = screen.split('\n').slice(1, -1).join('\n');
        assert.ok(isShownBy(shown, printed), `${typed} printed:\n${printed}`);
      }
    }));
}

test("a host's command arrives as typed, pasted lines all run, and Ctrl-C ends a command before it ends the lab", () =>
  atConsole(async ({ terminal, type, exited, leftovers }) => {
    await type(`on pc echo 007 a=b "x  y" --help undefined | tr x z\r`, /^007 a=b z {2}y --help undefined\n.*lab> $/ms);
    const pasted = await type(
      `${'plug lan\r\n\r'.repeat(100)}unplug nothing\r`,
      /Choose from: lan, line, wan\n.*lab> $/s,
    );
    assert.is(pasted.match(/lan is plugged in/g).length, 100);
    await type('frobnicate\r', /no command "frobnicate".*lab> $/s);
    await type('unp\t', /unplug $/);
    await type('\x03help\r', /knock \[port\].*lab> $/s);
    await type('on router\r', /router# $/);
    await type('tty; exit\r', /\/dev\/pts\/\d+\n.*lab> $/s);
    await type('on pc echo $((6 * 7)); sleep 600\r', /^42$/m);
    await type('\x03', /lab> $/);
    assert.ok(leftovers().length > 0);
    terminal.write('\x03');
    await exited;
    assert.equal(leftovers(), []);
  }));

test('Ctrl-C clears the line on a dumb terminal too', () =>
  atConsole(async ({ type }) => {
    await type('unplug', /unplug$/);
    await type('\x03help\r', /knock \[port\].*lab> $/s);
  }, 'dumb'));

for (const [signal, moment] of [
  ['SIGINT', /internet/],
  ['SIGINT', /pass/],
  ['SIGKILL', /pass/],
]) {
  test(`${signal} once the output has shown ${moment} leaves nothing behind`, async () => {
    const { env, leftovers } = traceable();
    const lab = spawn(ASHLAR[0], [ASHLAR[1], 'lab', '--check'], { env });
    let output = '';
    for (const stream of [lab.stdout, lab.stderr]) stream.on('data', (text) => (output += text));
    await until(`${moment}`, () => moment.test(output));
    lab.kill(signal);
    const [status] = await once(lab, 'close');
    assert.is(status, signal === 'SIGINT' ? 130 : null);
    assert.not.match(output, /FAIL|ashlar:/);
    await until('everything to go', () => leftovers().length === 0);
  });
}

test('with no terminal and no root, it checks itself in a user namespace without the cache', async () => {
  // The checkout may be somewhere that only root can read.
  const copy = join(scratch, 'copy');
  for (const part of ['dist', 'etc', 'package.json', 'node_modules/sprintf-js']) {
    cpSync(join(PACKAGE_ROOT, part), join(copy, part), { recursive: true, dereference: true });
  }
  cpSync(process.execPath, join(copy, 'node'));
  const { env, leftovers } = traceable();
  const nobody = { uid: 65534, gid: 65534, cwd: copy, env };
  const { status, output } = await runOnMachine([join(copy, 'node'), 'dist/ashlar.js', 'lab'], nobody);
  assert.match(output, /user namespace.*pass {2}It fetches a web page.*\n9 passed, 0 failed/s);
  assert.is(status, 0);
  assert.equal(leftovers(), []);
});

test('missing programs are named, with their packages', async () => {
  const bare = join(scratch, 'bin');
  mkdirSync(bare);
  for (const program of ['unshare', 'nsenter', 'mount']) symlinkSync(`/usr/bin/${program}`, join(bare, program));
  const { status, output } = await runOnMachine([...ASHLAR, 'lab'], { env: { PATH: bare } });
  assert.match(output, /the lab needs .*curl.*apt-get install .*bind9-dnsutils/);
  assert.is(status, 1);
});

test('where namespaces are forbidden, it says which setting forbids them', async () => {
  // The limit is that of a user namespace made for this test.
  const forbid = 'cd /proc/sys/user; echo 0 > max_user_namespaces; echo 0 > max_net_namespaces; exec "$@"';
  const { status, output } = await runOnMachine([
    'unshare',
    '--map-root-user',
    'sh',
    '-c',
    forbid,
    'sh',
    ...ASHLAR,
    'lab',
  ]);
  assert.match(output, /cannot make network namespaces.*sudo sysctl user\.max_user_namespaces=/s);
  assert.is(status, 1);
});

test('an unknown example is refused with the list of examples', async () => {
  const { status, output } = await runOnMachine([...ASHLAR, 'lab', 'steath']);
  assert.match(output, /no example "steath".*stealth-outer.*bonded/s);
  assert.is(status, 2);
});

test.run();
