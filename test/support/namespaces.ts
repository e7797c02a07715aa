// What tests need to carry real traffic. The lab is built from the same parts, in shell/cli/host/lab/network.
//
//   test('a ping gets out', () =>
//     withNetwork(async (network) => {
//       const { box, inside } = await inline(network);
//       await box.start();
//       await until('an answer', async () => (await inside.run(`ping -c1 -W1 ${OUTSIDE}`)).ok);
//     }));
//
// To share a network among tests: `Network.create()` in `test.before`, and `network.close()` in `test.after`.
import { execFile } from 'node:child_process';
import { Appliance } from '../../shell/cli/host/lab/network/appliance.ts';
import { Network } from '../../shell/cli/host/lab/network/network.ts';

export { Appliance, ASHLAR, PACKAGE_ROOT } from '../../shell/cli/host/lab/network/appliance.ts';
export { Network } from '../../shell/cli/host/lab/network/network.ts';
export { childrenOf } from '../../shell/cli/host/lab/network/program.ts';
export { until } from '../../shell/cli/host/lab/network/until.ts';

export const INSIDE = '203.0.113.10';
export const OUTSIDE = '203.0.113.1';
export const INSIDE_V6 = '2001:db8:1::10';
export const OUTSIDE_V6 = '2001:db8:1::1';

/** For a program that makes its own namespaces, as `ashlar lab` does. */
export function runOnMachine([program, ...words], options = {}) {
  return new Promise((resolve) => {
    execFile(program, words, options, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, output: stdout + stderr }),
    );
  });
}

/** Runs `use` with a network of its own, which is gone afterwards whatever happens. */
export async function withNetwork(use, options = {}) {
  const network = await Network.create(options);
  try {
    return await use(network);
  } finally {
    await network.close();
  }
}

/**
 * inside eth0 ── lan [box] wan ── eth0 outside
 *
 * The hosts share a subnet, as around a stealth appliance, unless given addresses of their own. The box is not started.
 */
export async function inline(
  network,
  {
    mtu = 1500,
    inside: near = { addresses: [`${INSIDE}/24`, `${INSIDE_V6}/64`], gateways: [OUTSIDE, OUTSIDE_V6] },
    outside: far = { addresses: [`${OUTSIDE}/24`, `${OUTSIDE_V6}/64`] },
  } = {},
) {
  const [box, inside, outside] = await Promise.all([
    Appliance.create(network),
    network.host('inside'),
    network.host('outside'),
  ]);
  const lanCable = await network.cable(inside.port('eth0'), box.lan, { mtu });
  const wanCable = await network.cable(outside.port('eth0'), box.wan, { mtu });
  await Promise.all([inside.configure('eth0', near), outside.configure('eth0', far)]);
  return { box, inside, outside, lanCable, wanCable };
}
