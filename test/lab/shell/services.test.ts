// The process that faces the network: its confinement, its limits and its return.
import { cpSync, readFileSync, readlinkSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { greeting, SELF, SSH, servicesOf, shareAppliance, statusOf } from '../../support/logins.ts';
import { inline, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';

const hostKeyAt = async (host) => (await host.must(['ssh-keyscan', '-t', 'ed25519', SELF])).split(' ').at(-1);

function assertConfined(box) {
  const pid = servicesOf(box);
  const status = statusOf(pid);
  for (const set of ['Inh', 'Prm', 'Eff', 'Bnd', 'Amb']) assert.match(status, `Cap${set}:\t0000000000000000\n`);
  assert.match(status, 'NoNewPrivs:\t1\n');
  assert.is.not(readlinkSync(`/proc/${pid}/ns/net`), readlinkSync(`/proc/${box.daemon.pid}/ns/net`));
  return status;
}

shareAppliance(test);

test('it has no capability, cannot gain one, and is not root', ({ box }) => {
  assert.not.match(assertConfined(box), /^(Uid|Gid|Groups):.*\b0\b/m);
});

test('it is confined, and serves, in a rootless user namespace too', () =>
  withNetwork(
    async (network) => {
      const { box, inside } = await inline(network);
      await box.start();
      await greeting(inside);
      assertConfined(box);
      assert.match(await inside.must([...SSH, SELF, 'show version']), 'Version');
    },
    { rootless: true },
  ));

test('it serves from a folder that only root can read', () =>
  withNetwork(async (network) => {
    const { box, inside } = await inline(network);
    const copy = scratchFolder();
    for (const name of ['dist', 'etc', 'package.json']) cpSync(name, join(copy, name), { recursive: true });
    symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
    const [node, , ...words] = box.command('run', '--wan', 'wan', '--lan', 'lan', '--no-cache');
    await box.host.start([node, join(copy, 'dist/ashlar.js'), ...words]).waitFor(/^ashlar: ready/m);
    await greeting(inside);
    assert.match(await inside.must([...SSH, SELF, 'show version']), 'Version');
  }));

test("a login from the WAN is known for one, and comes with the caller's own address", () =>
  withNetwork(async (network) => {
    const { box, outside } = await inline(network);
    const subnet = 'subnet outer\n side wan\n address 203.0.113.2/24\n!\n';
    await box.start({ config: `${subnet}filter manage\n from wan\n to self\n action allow\n` });
    assert.match(await greeting(outside, 23, '203.0.113.2'), 'Username:');
    await box.configure('user nobody', 'login-from wan');
    assert.match(await outside.must([...SSH, '203.0.113.2', 'show users']), OUTSIDE);
  }));

test('many logins at once each keep their own draft, and all are merged', async ({ box, inside }) => {
  const clients = Array.from({ length: 24 }, (_, index) =>
    inside.start(index % 3 ? ['nc', SELF, '23'] : [...SSH, '-tt', SELF]),
  );
  for (const [index, client] of clients.entries()) client.write(`conf t\ngroup crowd-${index}\nport ${index + 1}\n`);
  await Promise.all(clients.map((client) => client.waitFor(/port \d+\r\n\S+#/)));
  for (const client of clients) client.write('end\n');
  await Promise.all(clients.map((client) => client.waitFor(/# end\r\n.*ashlar#/s)));
  assert.is((await box.exec('show running-config')).match(/^group crowd-/gm).length, clients.length);
  await Promise.all(clients.map((client) => client.stop()));
});

test('connections that never log in are limited, and a login that is open goes on', async ({ inside }) => {
  const user = inside.start(['nc', SELF, '23']);
  await user.waitFor(/ashlar#/);
  const silent = inside.start(`for n in $(seq 34); do nc -d ${SELF} 22 & done; wait`);
  await silent.waitFor(/Too many connections.*Too many connections/s);
  await until('the greetings', () => silent.stdout.match(/^SSH-2\.0/gm)?.length === 32);
  user.write('show version\n');
  await user.waitFor(/Version/);
  await Promise.all([user.stop(), silent.stop()]);
  await until('room', async () => (await greeting(inside)).includes('ashlar#'));
});

test('a service moves to another port, and is turned off, by a commit', async ({ box, inside }) => {
  await box.configure('service telnet port 2323');
  assert.match(await greeting(inside, 2323), 'ashlar#');
  assert.not.ok((await inside.run(['nc', '-z', '-w2', SELF, '23'])).ok);
  await box.configure('no service telnet');
  await until('a refusal', async () => !(await inside.run(['nc', '-z', '-w2', SELF, '2323'])).ok);
  await box.configure('service telnet port 23');
  await greeting(inside);
});

test('when it is killed, forwarding goes on, and it comes back with the same host key', async ({ box, inside }) => {
  const [pid, key] = [servicesOf(box), await hostKeyAt(inside)];
  const user = inside.start(['nc', '-N', SELF, '23']);
  await user.waitFor(/ashlar#/);
  process.kill(pid, 'SIGKILL');
  await inside.must(['ping', '-c1', '-W20', OUTSIDE]);
  await until('its successor', () => ![undefined, pid].includes(servicesOf(box)));
  assert.match(await greeting(inside), 'ashlar#');
  assert.is(await hostKeyAt(inside), key);
  assert.is(readFileSync(join(box.state, 'ssh-host-key.pub'), 'utf8').split(' ')[1], key);
  assert.match(await box.exec('show log'), 'The services process ended (SIGKILL)');
  assert.not.match(await box.exec('show users'), 'telnet');
  await user.stop();
});

test('a factory reset brings a new host key', async ({ box, inside }) => {
  const before = await hostKeyAt(inside);
  await box.exec('factory-reset', 'yes');
  await greeting(inside);
  await until('a new key', async () => (await hostKeyAt(inside)) !== before);
});

test('it dies with the daemon, even while it is stopped', async ({ box }) => {
  const pid = servicesOf(box);
  process.kill(pid, 'SIGSTOP');
  await box.stop('SIGKILL');
  assert.ok(await until('its end', () => !/^State:\t[RSTD]/m.test(statusOf(pid))));
});

test.run();
