import * as assert from 'uvu/assert';
import { INSIDE, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';
import { usualImage } from './images.ts';
import { BOOT_PATIENCE_MS, Machine } from './machine.ts';

/**
 * outside eth0 ── first NIC [machine] second NIC ── eth0 inside
 *
 * Any further NIC leads to a host that says nothing. The machine is off.
 */
export async function withMachine(options, use) {
  const image = options.image ?? (await usualImage());
  return withNetwork(async (network) => {
    const machine = await Machine.create(network, image, options);
    const hosts = [];
    for (const [index, port] of machine.ports.entries()) {
      hosts.push(await network.host(['outside', 'inside'][index] ?? `bystander${index}`));
      await network.cable(hosts[index].port('eth0'), port);
      // A tap passes a checksum that was left to the hardware as it is.
      await hosts[index].must('ethtool -K eth0 tx off');
    }
    const [outside, inside] = hosts;
    await outside.configure('eth0', { addresses: [`${OUTSIDE}/24`] });
    await inside?.configure('eth0', { addresses: [`${INSIDE}/24`], gateways: [OUTSIDE] });
    return use({ network, machine, outside, inside, hosts });
  });
}

export function pingsOut(inside) {
  return until('a ping to cross', async () => (await inside.run(`ping -c1 -W2 ${OUTSIDE}`)).ok, BOOT_PATIENCE_MS);
}

/** The factory's filters let a download out, through the flow cache, and keep a connection from outside out. */
export async function assertFilters({ machine, inside, outside }) {
  const bytes = 1_000_000;
  const server = await outside.serve('tcp', 8080, ['socat', 'TCP-LISTEN:8080,fork', `EXEC:head -c ${bytes} /dev/zero`]);
  const victim = await inside.serve('tcp', 8080, ['socat', 'TCP-LISTEN:8080,fork', 'EXEC:echo reached']);
  await pingsOut(inside);
  const download = async () => {
    const received = await inside.must(`socat -u TCP:${OUTSIDE}:8080 - | wc -c`, { timeoutMs: BOOT_PATIENCE_MS });
    assert.is(Number(received), bytes);
    const { cache } = await machine.show('status');
    assert.ok(cache.on, cache.reason);
    return cache.packets > 0;
  };
  await until('the flow cache to carry a download', download, BOOT_PATIENCE_MS);

  const drops = async () => (await machine.show('filters')).find(({ name }) => name === 'default-filter').matches;
  const before = await drops();
  assert.not.ok((await outside.run(`nc -z -w3 ${INSIDE} 8080`)).ok, 'a connection from outside got in');
  await until('the default filter to count the drop', async () => (await drops()) > before, BOOT_PATIENCE_MS);
  await Promise.all([server.stop(), victim.stop()]);
}
