// The built `ashlar` command, against a control socket with a fake gate behind it.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pty from 'node-pty';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Link } from '../../../os/services/link.ts';
import { SUBCOMMANDS } from '../../../shell/cli/host/subcommands.ts';
import { listenOnControlSocket } from '../../../shell/gate/control-socket.ts';
import { LOCAL_CALLERS, serveGate } from '../../../shell/gate/server.ts';
import { FakeGate } from '../../support/fake-gate.ts';
import { ASHLAR, until } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { Transcript } from '../../support/transcript.ts';

const bin = scratchFolder();
writeFileSync(join(bin, 'ashlar'), `#!/bin/sh\nexec '${ASHLAR.join("' '")}' "$@"\n`, { mode: 0o700 });
const env = { ...process.env, PATH: `${bin}:${process.env.PATH}` };

function run(program, words, input = '') {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr });
    execFile(program, words, { env }, done).stdin.end(input);
  });
}

const ashlar = (...words) => run('ashlar', words);

function withDaemon(use) {
  return async () => {
    // Longer than the 107 bytes that a socket's path can hold.
    const state = join(scratchFolder(), 'long '.repeat(30));
    mkdirSync(state);
    const [gate, sockets] = [new FakeGate(), []];
    const control = await listenOnControlSocket(state, (socket) => {
      sockets.push(socket);
      serveGate(new Link(socket), gate, LOCAL_CALLERS);
    });
    const exec = (...lines) => ashlar('exec', '--state', state, ...lines);
    await use({ gate, state, sockets, exec }).finally(() => control.close());
  };
}

test('--version is that of the package, and --help lists every subcommand', async () => {
  assert.is((await ashlar('--version')).stdout, `ashlar ${JSON.parse(readFileSync('package.json')).version}\n`);
  const { stdout } = await ashlar('--help');
  for (const { name, summary } of SUBCOMMANDS) assert.match(stdout.replace(/ +/g, ' '), ` ${name} ${summary}\n`);
  assert.match((await ashlar('exec', '--help')).stdout, "Usage: ashlar exec --state DIR 'LINE'...");
});

test('a faulty command line gets its cause, and status 2', async () => {
  for (const [words, cause] of [
    ['exce', '"exce" is not a command. Did you mean "exec"?'],
    ['exec --stat x y', 'Did you mean "--state"?'],
    ['exec y', 'exec needs --state DIR.'],
    ['exec y --state', '--state needs a value'],
    ['shell --state a --state b', 'only once'],
    ['shell --state a b', 'did not expect "b"'],
  ]) {
    const { status, stderr } = await ashlar(...words.split(' '));
    assert.is(status, 2);
    assert.match(stderr, cause);
  }
});

test('bash completes subcommands and options', async () => {
  const script = `source <(ashlar completion bash); COMP_LINE=$1 COMP_POINT=\${#1} COMP_WORDS=($1)
    COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _ashlar_completion; echo "\${COMPREPLY[@]}"`;
  const complete = async (line) => (await run('bash', ['-c', script, 'bash', line])).stdout;
  assert.is(await complete('ashlar exe'), 'exec\n');
  assert.is(await complete('ashlar shell --s'), '--state\n');
  assert.is(await complete('ashlar completion z'), 'zsh\n');
});

test('with no daemon, the error says what to do', async () => {
  const { status, stderr } = await ashlar('exec', '--state', scratchFolder(), 'show status');
  assert.is(status, 1);
  assert.match(stderr, /^ashlar: no appliance is running .* ashlar run\.\n$/);
});

test(
  "exec runs its lines over the owner's socket, answers questions from them, and commits",
  withDaemon(async ({ gate, state, exec }) => {
    assert.is(statSync(join(state, 'control.sock')).mode & 0o777, 0o600);
    const outcome = await exec('count 1\r\ninteractive', 'ask', 'yes');
    assert.equal(outcome, { status: 0, stdout: 'line 1\nfalse\ngot yes\n', stderr: '' });
    assert.equal([gate.logins[0].origin, gate.finishes], [{ way: 'local' }, 1]);
  }),
);

test(
  'the status is 1 after a rejected line, a refused commit, or lines left unrun',
  withDaemon(async ({ gate, exec }) => {
    assert.equal(await exec('bad', 'count 1'), { status: 1, stdout: 'line 1\n', stderr: '' });
    assert.equal(await exec('reload'), { status: 0, stdout: 'Reloading.\n', stderr: '' });
    assert.is((await exec('reload', 'count 1')).status, 1);
    gate.refusesCommit = true;
    assert.is((await exec('count 1')).status, 1);
  }),
);

test(
  'a daemon that dies in mid-command is reported',
  withDaemon(async ({ gate, sockets, exec }) => {
    const outcome = exec('wait');
    await until('the command', () => gate.lines.length);
    sockets[0].destroy();
    assert.is((await outcome).status, 1);
    assert.match((await outcome).stderr, 'the appliance stopped before it answered');
  }),
);

test(
  'a reader that leaves early ends the command quietly',
  withDaemon(async ({ gate, state }) => {
    const outcome = await run('sh', ['-c', 'ashlar exec --state "$0" flood | head -c 2', state]);
    assert.equal(outcome, { status: 0, stdout: '0 ', stderr: '' });
    await until('the interrupt', () => gate.interrupts);
  }),
);

test(
  'a piped script reads the same however it was saved',
  withDaemon(async ({ gate, state }) => {
    const utf16 = Buffer.from('\ufeffcafé\r\n\r\nlast\r\n', 'utf16le');
    const scripts = [
      'café\n\nlast',
      'café\r\rlast\r',
      '\ufeffcafé\r\n\r\nlast\r\n',
      utf16,
      Buffer.from(utf16).swap16(),
    ];
    for (const script of scripts) {
      assert.is((await run('ashlar', ['shell', '--state', state], script)).status, 0);
      assert.equal(gate.lines.splice(0), ['café', '', 'last']);
    }
  }),
);

test(
  'on a terminal, shell pages by the window, takes Ctrl-C itself, and leaves the terminal as it was',
  withDaemon(async ({ state }) => {
    const script = 'before=$(stty -g); ashlar shell --state "$0"; [ $before = $(stty -g) ] && echo "same $?"; read _';
    const terminal = pty.spawn('sh', ['-c', script, state], { cols: 80, rows: 5, env });
    const screen = new Transcript(terminal);
    for (const [wanted, keys] of [
      ['box#', 'count 9\r'],
      ['line 4\r\n --More-- ', 'qwait\r'],
      ['box#wait\r\n', '\x03'],
      ['box#', 'exit\r'],
      ['same 0', '\r'],
    ]) {
      assert.ok(await screen.expect(wanted));
      terminal.write(keys);
    }
  }),
);

test.run();
