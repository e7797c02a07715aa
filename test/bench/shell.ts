// What a person or a script waits for: a key's echo, a commit, and `ashlar exec`.
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { greeting, SELF } from '../support/logins.ts';
import { withNetwork } from '../support/namespaces.ts';
import { ashlar } from './rig/contenders.ts';
import { figure, median, spread } from './rig/figures.ts';

const TYPIST = fileURLToPath(new URL('rig/typist.mjs', import.meta.url));

async function typistAt({ inside }) {
  await greeting(inside);
  const program = inside.start([process.execPath, TYPIST, SELF]);
  await program.waitFor(/^ready$/m);
  let jobs = 0;
  const times = async () =>
    JSON.parse((await program.waitFor(new RegExp(`^{"job":${++jobs},.*}$`, 'm'), 120_000))[0]).times;
  return {
    /** The echo times of the keys typed during `activity`. */
    async keysDuring(activity) {
      program.write('keys\n');
      await activity();
      program.write('stop\n');
      return times();
    },
    commits(count) {
      program.write(`commit ${count}\n`);
      return times();
    },
  };
}

function reportEcho(bench, work, times, limitMs) {
  const slow = times.toSorted((a, b) => a - b)[Math.floor(0.99 * times.length)];
  const result = `${spread(times)} ms; 99% of ${figure(times.length)} keys within ${figure(slow)}`;
  bench.target({ work, result, target: `within ${limitMs} ms`, met: slow < limitMs });
}

async function echo(bench, contender, typist) {
  reportEcho(bench, 'Key echo over telnet', await typist.keysDuring(() => sleep(1000 * bench.rounds)), 10);
  const [times, rates] = [[], []];
  for (let round = 0; round < bench.rounds; round++) {
    const flood = async () => {
      const { delivered, wallNs } = await contender.carry('new', 3 * bench.sessionsARun);
      rates.push((delivered / wallNs) * 1e9);
    };
    times.push(...(await typist.keysDuring(flood)));
    await contender.box.exec('clear sessions filter outgoing');
  }
  reportEcho(bench, `Key echo during a flood of ${figure(median(rates))} new sessions a second`, times, 100);
}

/** All the while, new sessions are opened one at a time, to see how long any has to wait. */
async function commits(bench, contender, typist, filters, limitMs) {
  let isCommitting = true;
  const committed = typist.commits(2 * bench.rounds).finally(() => {
    isCommitting = false;
  });
  let [lost, longestWaitMs] = [0, 0];
  while (isCommitting) {
    const { sent, delivered, longestWaitNs } = await contender.send('probe', 200);
    lost += sent - delivered;
    longestWaitMs = Math.max(longestWaitMs, longestWaitNs / 1e6);
  }
  const times = await committed;
  bench.target({
    work: `One-line commit with ${figure(filters)} filters`,
    result: `${spread(times)} ms; meanwhile ${lost} new sessions were lost, and the slowest waited ${figure(longestWaitMs)} ms`,
    target: `under ${figure(limitMs)} ms, with new sessions served`,
    met: median(times) < limitMs && lost === 0,
  });
}

async function exec(bench, { box }) {
  const times = [];
  while (times.length < 2 * bench.rounds) {
    const started = performance.now();
    await box.exec('show status');
    times.push(performance.now() - started);
  }
  bench.target({
    work: '`ashlar exec`',
    result: `${spread(times)} ms`,
    target: 'under 200 ms',
    met: median(times) < 200,
  });
}

export default async function (bench) {
  await withNetwork(async (network) => {
    const contender = await ashlar(network, { rules: 100 });
    const typist = await typistAt(contender);
    await exec(bench, contender);
    await commits(bench, contender, typist, 100, 50);
    await echo(bench, contender, typist);
  });
  await withNetwork(async (network) => {
    const contender = await ashlar(network, { rules: 10_000 });
    await commits(bench, contender, await typistAt(contender), 10_000, 1000);
  });
}
