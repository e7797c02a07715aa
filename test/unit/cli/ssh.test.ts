// Against OpenSSH's own client and key generator.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import handlers from 'ssh2/lib/protocol/handlers.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadHostKey, makeHostKey } from '../../../os/runtime/services-host-key.ts';
import { serveSsh } from '../../../shell/cli/ssh.ts';
import { sshString } from '../../../shell/gate/ssh-wire.ts';
import { FakeGate, PASSWORD } from '../../support/fake-gate.ts';
import { serveOnLoopback } from '../../support/fake-terminals.ts';
import { until } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { Transcript } from '../../support/transcript.ts';

const folder = scratchFolder();
const hostKey = await loadHostKey(folder, () => {});
const knownHosts = join(folder, 'known-hosts');
writeFileSync(knownHosts, `box ${readFileSync(join(folder, 'ssh-host-key.pub'))}`);
const askPass = join(folder, 'ask-pass');
writeFileSync(askPass, '#!/bin/sh\necho "$ANSWER"\n', { mode: 0o700 });

async function server(settings = {}) {
  const gate = new FakeGate(settings);
  const port = await serveOnLoopback(gate, 'ssh', (caller) => serveSsh(caller, hostKey));
  const options = ['HostKeyAlias=box', `UserKnownHostsFile=${knownHosts}`, 'IdentityAgent=none', 'IdentityFile=none'];
  const words = ['-F', 'none', '-p', `${port}`, ...options.map((option) => `-o${option}`), 'admin@127.0.0.1'];
  const ssh = (more, { input = '', answer = '' } = {}) =>
    new Promise((resolve) => {
      const env = { ...process.env, SSH_ASKPASS: askPass, SSH_ASKPASS_REQUIRE: 'force', ANSWER: answer };
      const done = (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr });
      execFile('ssh', [...words, ...more], { env, maxBuffer: 2 ** 26 }, done).stdin.end(input);
    });
  return { gate, port, ssh, start: (...more) => spawn('ssh', [...words, ...more]) };
}

function makeKey(type, bits) {
  const path = join(scratchFolder(), 'key');
  execFileSync('ssh-keygen', ['-q', '-t', type, '-b', `${bits}`, '-N', '', '-f', path]);
  return { path, key: readFileSync(`${path}.pub`, 'utf8').split(' ')[1] };
}

test('a command gives its plain output and its status, with no password while logins start as nobody', async () => {
  const { ssh, gate } = await server();
  assert.equal(await ssh(['count 2']), { status: 0, stdout: 'line 1\nline 2\n', stderr: '' });
  assert.is((await ssh(['bad'])).status, 1);
  assert.is(gate.finishes, 2);
});

test("output larger than the client's window arrives whole", async () => {
  const { status, stdout } = await (await server()).ssh(['count 300000']);
  assert.equal([status, stdout.slice(-12)], [0, 'line 300000\n']);
});

test('without a terminal, the input is a script, or answers the command', async () => {
  const { ssh } = await server();
  assert.is((await ssh(['-T'], { input: 'interactive\r\ncount 1' })).stdout, 'false\nline 1\n');
  assert.is((await ssh(['ask'], { input: 'yes\n' })).stdout, 'got yes\n');
});

test('with a terminal there are prompts, and a command alone is not paged', async () => {
  const { ssh } = await server();
  assert.is((await ssh(['-tt'], { input: 'interactive\rexit\r' })).stdout, 'box#interactive\r\ntrue\r\nbox#exit\r\n');
  const { status, stdout } = await ssh(['-tt', 'count 99\nbad']);
  assert.equal([status, stdout.slice(-9)], [1, 'line 99\r\n']);
});

for (const method of ['password', 'keyboard-interactive']) {
  test(`${method} lets in the right password alone`, async () => {
    const { ssh } = await server({ isOpen: false });
    const words = [`-oPreferredAuthentications=${method}`, 'count 1'];
    assert.is((await ssh(words, { answer: PASSWORD })).stdout, 'line 1\n');
    assert.match((await ssh(words, { answer: 'wrong' })).stderr, 'Permission denied');
  });
}

for (const [type, bits] of [
  ['ed25519', 256],
  ['rsa', 2048],
  ['ecdsa', 256],
  ['ecdsa', 384],
  ['ecdsa', 521],
]) {
  test(`a known ${type} key of ${bits} bits logs in, and an unknown one does not`, async () => {
    const { path, key } = makeKey(type, bits);
    const { ssh, gate } = await server({ isOpen: false });
    const words = ['-oBatchMode=yes', '-i', path, 'count 1'];
    assert.is((await ssh(words)).status, 255);
    gate.keys = [key];
    assert.equal(await ssh(words), { status: 0, stdout: 'line 1\n', stderr: '' });
    assert.equal(gate.logins[0].credentials, { kind: 'key', user: 'admin', key });
  });
}

test('sessions that share a connection each get a conversation, and all are closed', async () => {
  const { ssh, start, gate } = await server();
  const shared = ['-S', join(scratchFolder(), 'master')];
  const master = start('-MN', ...shared);
  await until('the master', async () => (await ssh([...shared, '-O', 'check'])).status === 0);
  const results = await Promise.all([1, 2, 3].map(() => ssh([...shared, 'count 1'])));
  master.kill();
  assert.equal(
    results.map(({ stdout }) => stdout),
    Array(3).fill('line 1\n'),
  );
  await until('the ends', () => gate.logins.every(({ conversation }) => conversation.isClosed));
  assert.is(gate.logins.length, 3);
});

test('a script whose connection is lost is not committed', async () => {
  const { start, gate } = await server();
  const client = start('-T');
  client.stdin.write('configure\ncount 1\n');
  await new Transcript(client.stdout).expect('line 1');
  client.kill('SIGKILL');
  await once(client, 'exit');
  await until('the end', () => gate.logins[0].conversation.isClosed);
  assert.is(gate.finishes, 0);
});

test('a client whose packets could hold nothing is turned away, and others are still served', async () => {
  const { port, ssh } = await server();
  const program = `import paramiko
transport = paramiko.Transport(('127.0.0.1', ${port}))
transport.start_client()
transport.auth_none('admin')
transport._sanitize_packet_size = lambda size: 0
channel = transport.open_session()
try: channel.exec_command('count 1')
except paramiko.SSHException: pass
print(channel.recv(100))`;
  assert.is((await promisify(execFile)('/usr/bin/python3', ['-c', program])).stdout, "b''\n");
  assert.is((await ssh(['count 1'])).stdout, 'line 1\n');
});

test('forwarding and subsystems are refused', async () => {
  const { ssh } = await server();
  assert.match((await ssh(['-s', 'sftp'])).stderr, 'subsystem request failed');
  assert.match((await ssh(['-W', '127.0.0.1:9'])).stderr, 'administratively prohibited');
});

test('the host key is private, lasts until it is renewed, and is replaced with an alert when damaged', async () => {
  const [state, log] = [scratchFolder(), []];
  const keep = (message, level) => log.push(`${level} ${message}`);
  const first = await loadHostKey(state, keep);
  const fingerprint = execFileSync('ssh-keygen', ['-lf', join(state, 'ssh-host-key.pub')], { encoding: 'utf8' });
  assert.match(log[0], fingerprint.split(' ')[1]);
  assert.is(statSync(join(state, 'ssh-host-key')).mode & 0o777, 0o600);
  assert.is(await loadHostKey(state, keep), first);
  const second = await makeHostKey(state, keep);
  assert.is.not(second, first);
  assert.is(await loadHostKey(state, keep), second);
  writeFileSync(join(state, 'ssh-host-key'), 'rubbish');
  assert.is.not(await loadHostKey(state, keep), second);
  assert.match(log.join('\n'), /^alert The stored SSH host key is unusable/m);
});

test('keys that a client announces as a server would are not read', () => {
  const key = Buffer.from(makeKey('ed25519', 256).key, 'base64');
  const heard = [];
  const protocol = { _handlers: { GLOBAL_REQUEST: (_, ...request) => heard.push(request) } };
  handlers[80](protocol, Buffer.of(80, ...sshString('hostkeys-00@openssh.com'), 1, ...sshString(key)));
  assert.equal(heard, [['hostkeys-00@openssh.com', true, []]]);
});

test.run();
