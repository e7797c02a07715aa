// The hosts, switches and cables that the lab and the other tests stand on.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runOnMachine, until, withNetwork } from '../support/namespaces.ts';

async function twoOnASwitch(network) {
  const [hub, pc, router] = await Promise.all([network.switch('hub'), network.host('pc'), network.host('router')]);
  const cable = await network.cable(pc.port('eth0'), hub);
  await network.cable(hub, router.port('eth0'));
  await router.configure('eth0', { addresses: ['203.0.113.1/24', '2001:db8::1/64'] });
  await router.configure('lo', { addresses: ['198.51.100.1/32', '2001:db8:9::1/128'] });
  return { pc, router, cable };
}

const pings = async (host, target) => (await host.run(['ping', '-c1', '-W1', target])).ok;

for (const rootless of [false, true]) {
  const where = rootless ? 'in a user namespace' : 'as root';

  test(`an unplugged cable carries nothing, and its routes return with it, ${where}`, () =>
    withNetwork(
      async (network) => {
        const { pc, cable } = await twoOnASwitch(network);
        const addresses = ['203.0.113.2/24', '2001:db8::2/64'];
        await pc.configure('eth0', { addresses, gateways: ['203.0.113.1', '2001:db8::1'] });
        await until('an answer', () => pings(pc, '198.51.100.1'));
        await cable.unplug();
        assert.not(await pings(pc, '198.51.100.1'));
        await cable.plug();
        await until('an answer over IPv4', () => pings(pc, '198.51.100.1'));
        await until('an answer over IPv6', () => pings(pc, '2001:db8:9::1'));
      },
      { rootless },
    ));

  test(`dhclient changes its host's resolver and nothing of the machine's, ${where}`, () =>
    withNetwork(
      async (network) => {
        const machine = () => [readFileSync('/etc/resolv.conf', 'utf8'), Object.keys(networkInterfaces())];
        const before = machine();
        const { pc, router } = await twoOnASwitch(network);
        await router.serve('udp', 67, 'exec dnsmasq --no-daemon --no-ping --dhcp-range=203.0.113.50,203.0.113.50');
        await pc.must('dhclient -1 eth0');
        assert.match(await pc.must('cat /etc/resolv.conf'), 'nameserver 203.0.113.1');
        assert.is(await router.must('cat /etc/resolv.conf'), '');
        assert.equal(machine(), before);
      },
      { rootless },
    ));
}

test('a program that fails says where, and what it printed', () =>
  withNetwork(async (network) => {
    const pc = await network.host('pc');
    const fault = await pc.must('echo no such luck >&2; exit 3').catch((error) => error.message);
    assert.match(fault, /on pc failed \(3\): no such luck/);
    assert.is((await pc.run('sleep 60; true', { timeoutMs: 100 })).status, null);
  }));

test('programs start in the current folder, and find their scratch files even if TMPDIR is in /run', async () => {
  const script = `
    import { withNetwork } from './test/support/namespaces.ts';
    process.env.TMPDIR = '/run';
    await withNetwork(async (network) => {
      const pc = await network.host('pc');
      console.log(await pc.must(\`pwd; cat \${pc.write('note', 'found')}\`));
    });`;
  const { output } = await runOnMachine([process.execPath, '--import', 'tsx', '--input-type=module', '-e', script]);
  assert.is(output, `${process.cwd()}\nfound\n`);
});

test('kill -9 of its maker leaves no program and no file of a network', async () => {
  const script = `
    import { Network } from './test/support/namespaces.ts';
    const network = await Network.create();
    const pc = await network.host('pc');
    await pc.start(['setsid', 'sh', '-c', 'echo up; sleep 600; true', network.folder]).waitFor(/up/);
    console.log(network.folder);`;
  const maker = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  const folder = String((await once(maker.stdout, 'data'))[0]).trim();
  const mentionsFolder = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(folder);
    } catch {
      return false;
    }
  };
  assert.ok(existsSync(folder) && readdirSync('/proc').some(mentionsFolder));
  maker.kill('SIGKILL');
  await until('everything to go', () => !existsSync(folder) && !readdirSync('/proc').some(mentionsFolder));
});

test.run();
