// What the statistics cost with a full session table. All the daemon's time is charged to them, its sweep included.
import { setTimeout as sleep } from 'node:timers/promises';
import { withNetwork } from '../support/namespaces.ts';
import { ashlar } from './rig/contenders.ts';
import { figure } from './rig/figures.ts';
import { cpuMeter } from './rig/usage.ts';

const SESSIONS = 1_000_000;
const LOOK_EVERY_MS = 5000;

/** As a dashboard would ask. */
async function look(box) {
  await Promise.all([
    box.exec('show statistics', 'show statistics history', 'show statistics hosts'),
    sleep(LOOK_EVERY_MS),
  ]);
}

export default function (bench) {
  return withNetwork(async (network) => {
    const ours = await ashlar(network, { nat: false });
    const { box } = ours;
    await ours.forget();
    await ours.carry('open', SESSIONS - 4000);
    // This fills the flow cache, every entry of which each sample must read.
    for (let pass = 0; pass < 2; pass++) await ours.carry('flow', SESSIONS);
    const phases = { unwatched: () => sleep(LOOK_EVERY_MS), 'shown every 5 s': () => look(box) };
    for (const [phase, pass] of Object.entries(phases)) {
      const [spent, started] = [cpuMeter([box.daemon.pid]), performance.now()];
      for (let round = 0; round < 2; round++) await pass();
      const percent = (100 * spent()) / ((performance.now() - started) * 1e6);
      const { sessions, cache } = await box.show('status');
      bench.target({
        work: `Statistics for 1,000,000 sessions, ${phase}`,
        result: `${figure(percent)}% of a core, ${sessions.toLocaleString('en-US')} held, ${figure(cache.flows)} flows cached`,
        target: 'under 10%',
        met: percent < 10 && sessions >= SESSIONS * 0.99,
      });
    }
  });
}
