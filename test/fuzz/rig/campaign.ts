// Runs one target in a thread, and watches its time and memory from outside.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { ROOT } from './instrument.ts';

export const TARGETS = readdirSync(join(ROOT, 'test/fuzz/targets')).map((name) => name.replace(/\.ts$/, ''));
/** For one input. CPU time does not depend on the machine's load; the clock catches what waits for ever. */
const LIMITS = { cpuMs: 5000, clockMs: 120_000, heapMb: 512, residentMb: 2048 };
const LONGEST_INPUT = 1 << 20;

export function filesIn(folder) {
  return existsSync(folder) ? readdirSync(folder).map((name) => readFileSync(join(folder, name))) : [];
}

function times() {
  const { user, system } = process.cpuUsage();
  return { cpuMs: (user + system) / 1000, clockMs: performance.now() };
}

function watch(status, stop) {
  let [execution, began] = [0, times()];
  return setInterval(() => {
    const now = times();
    if (execution === 0 || Atomics.load(status, 0) !== execution) [execution, began] = [Atomics.load(status, 0), now];
    const late = ['cpuMs', 'clockMs'].find((kind) => now[kind] - began[kind] > LIMITS[kind]);
    if (late) stop(`One input took more than ${LIMITS[late]} ${late}.`);
    if (process.memoryUsage.rss() > LIMITS.residentMb * 2 ** 20) stop(`It took more than ${LIMITS.residentMb} MB.`);
  }, 250);
}

/** Resolves to the finds, and to the totals unless a find stopped the thread. Earlier finds are always run again. */
export function campaign(bundle, name, { seed, runs = Infinity, seconds = Infinity, isGuided, corpus = [], keep }) {
  const current = new Uint8Array(new SharedArrayBuffer(LONGEST_INPUT));
  // The number of the execution, and its input's length.
  const status = new Int32Array(new SharedArrayBuffer(8));
  const inputs = [...filesIn(join(ROOT, 'test/fuzz/finds', name)), ...corpus].map((input) => Uint8Array.from(input));
  const thread = new Worker(bundle.path, {
    workerData: { name, edges: bundle.edges, seed, runs, seconds, isGuided, inputs, current, status },
    execArgv: ['--enable-source-maps'],
    resourceLimits: { maxOldGenerationSizeMb: LIMITS.heapMb },
  });
  const outcome = { finds: [], totals: undefined };
  let isStopped = false;
  const stop = (fault) => {
    if (!isStopped) outcome.finds.push({ input: Buffer.from(current.subarray(0, status[1])), fault });
    isStopped = true;
    clearInterval(watchdog);
    thread.terminate();
  };
  const watchdog = watch(status, stop);
  thread.on('error', (error) => stop(error.stack));
  thread.on('message', ({ kind, input, fault, totals }) => {
    if (kind === 'find') outcome.finds.push({ input: Buffer.from(input), fault });
    else if (kind === 'kept') keep?.(input);
    else outcome.totals = totals;
  });
  return new Promise((resolve) => {
    thread.on('exit', () => {
      clearInterval(watchdog);
      if (!outcome.totals) stop('It waits for something that never comes.');
      resolve(outcome);
    });
  });
}
