// Importing this runs the test file again in namespaces of its own, where it may make NICs and start forwarding
// in its own process. They go when it ends.
import { spawnSync } from 'node:child_process';

if (process.getuid() !== 0) throw new Error('These tests load the flow cache into the kernel, which needs root.');

if (!process.env.ASHLAR_TEST_NAMESPACE) {
  const apart = ['--net', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const { status } = spawnSync('unshare', [...apart, process.execPath, ...process.execArgv, ...process.argv.slice(1)], {
    stdio: 'inherit',
    env: { ...process.env, ASHLAR_TEST_NAMESPACE: '1' },
  });
  process.exit(status ?? 1);
}
