// What the daemon does with a services process that sends the wrong things.
import { generateKeyPairSync, sign } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sshString } from '../../../shell/gate/ssh-wire.ts';
import { FakeGate } from '../../support/fake-gate.ts';
import { FROM_LAN, linkTo } from '../../support/fake-terminals.ts';
import { until } from '../../support/namespaces.ts';

async function daemon(settings = {}) {
  const gate = new FakeGate(settings);
  const { link, socket } = await linkTo(gate);
  let id = 0;
  const attempt = (name, argument) => link.call(name, argument).catch((error) => error);
  const logIn = (origin, proof = { kind: 'none' }) => attempt('gate.login', { id: ++id, origin, proof });
  return { gate, link, socket, attempt, logIn };
}

function keyPair() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const point = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url');
  return { privateKey, blob: Buffer.concat(['ssh-ed25519', point].map(sshString)) };
}

/** RFC 4252 section 7. */
function signedRequest(user, { blob }, { privateKey }, service = 'ssh-connection') {
  const signed = Buffer.concat([
    sshString('session'),
    Buffer.of(50),
    ...[user, service, 'publickey'].map(sshString),
    Buffer.of(1),
    ...['ssh-ed25519', blob].map(sshString),
  ]);
  const signature = sign(null, signed, privateKey).toString('base64');
  return { kind: 'signature', signed: signed.toString('base64'), signature };
}

const keepAlive = setInterval(() => {}, 1000);
test.after(() => clearInterval(keepAlive));

test('only a well-formed network origin is believed', async () => {
  const { gate, logIn } = await daemon();
  const faults = [{ way: 'local' }, { way: 'serial' }, { side: 'self' }, { address: '\x1b[2J' }, { port: 1e6 }];
  for (const fault of faults) assert.instance(await logIn({ ...FROM_LAN, ...fault }), Error);
  assert.instance(await logIn(null), Error);
  await logIn({ ...FROM_LAN, extra: true });
  assert.equal(
    gate.logins.map(({ origin }) => origin),
    [FROM_LAN],
  );
});

test("a key counts only with its own signature over that user's request", async () => {
  const [admin, stranger] = [keyPair(), keyPair()];
  const key = admin.blob.toString('base64');
  const { gate, logIn } = await daemon({ isOpen: false, keys: [key] });
  await logIn(FROM_LAN, { kind: 'key', user: 'admin', key });
  await logIn(FROM_LAN, signedRequest('admin', admin, stranger));
  await logIn(FROM_LAN, signedRequest('admin', stranger, stranger));
  await logIn(FROM_LAN, { ...signedRequest('guest', admin, admin), user: 'admin' });
  await logIn(FROM_LAN, signedRequest('admin', admin, admin, 'other-service'));
  await logIn(FROM_LAN, { kind: 'signature', signed: 'AAAA', signature: '' });
  assert.equal(gate.logins, []);
  assert.is((await logIn(FROM_LAN, signedRequest('admin', admin, admin))).prompt, 'box#');
});

test('a line needs a login, must be text, and must wait for the one before', async () => {
  const { gate, attempt, logIn } = await daemon();
  assert.instance(await attempt('shell.run', { id: 1, line: 'early' }), Error);
  await logIn(FROM_LAN);
  assert.instance(await attempt('shell.run', { id: 1, line: ['list'] }), Error);
  assert.instance(await attempt('constructor'), Error);
  void attempt('shell.run', { id: 1, line: 'wait' });
  assert.instance(await attempt('shell.run', { id: 1, line: 'overtaking' }), Error);
  assert.equal(gate.lines, ['wait']);
});

for (const [fault, bytes] of [
  ['is not JSON', '{"call":\n'],
  ['is not a message', 'null\n'],
  ['never ends', 'x'.repeat(2 ** 20 + 1)],
]) {
  test(`a message that ${fault} breaks the link, and ends its logins and their commands`, async () => {
    const { gate, link, socket, attempt, logIn } = await daemon();
    await logIn(FROM_LAN);
    void attempt('shell.run', { id: 1, line: 'wait' });
    socket.write(bytes);
    await link.closed;
    await until('the end', () => gate.logins[0].conversation.isClosed);
    assert.is(gate.interrupts, 1);
  });
}

test.run();
