// Starting, and doing nothing, with the factory's configuration.
import { setTimeout as sleep } from 'node:timers/promises';
import { inline, withNetwork } from '../support/namespaces.ts';
import { figure, median, spread } from './rig/figures.ts';
import { cpuMeter, memoryOf } from './rig/usage.ts';

async function startUp(bench, box) {
  const times = [];
  for (let round = 0; round < bench.rounds; round++) {
    if (round > 0) await box.stop();
    const started = performance.now();
    await box.start();
    times.push(performance.now() - started);
  }
  const result = `${spread(times)} ms`;
  bench.target({ work: 'Start to `ashlar: ready`', result, target: 'under 1 s', met: median(times) < 1000 });
}

async function idle(bench, box) {
  await sleep(3000);
  const [spent, started] = [cpuMeter([box.daemon.pid]), performance.now()];
  await sleep(bench.quick ? 3000 : 20_000);
  const percent = (100 * spent()) / ((performance.now() - started) * 1e6);
  bench.target({ work: 'Idle: CPU', result: `${figure(percent)}% of a core`, target: 'under 1%', met: percent < 1 });
  const { pss, maps, processes } = memoryOf(box);
  bench.target({
    work: 'Idle: memory',
    result: `${figure(pss)} MB PSS in ${processes} processes, and ${figure(maps)} of kernel maps`,
    target: 'under 90 MB',
    met: pss < 90,
  });
}

export default function (bench) {
  return withNetwork(async (network) => {
    const { box } = await inline(network);
    await startUp(bench, box);
    await idle(bench, box);
  });
}
