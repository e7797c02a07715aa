// The web pages, from a LAN host: their time and weight, on a small box and a full one, and what they cost new sessions.
import { fileURLToPath } from 'node:url';
import { FACTORY } from '../support/daemon.ts';
import { SELF } from '../support/logins.ts';
import { until, withNetwork } from '../support/namespaces.ts';
import { ashlar } from './rig/contenders.ts';
import { alternate, figure, median, printTable, spread } from './rig/figures.ts';
import { cpuMeter, memoryOf } from './rig/usage.ts';

const READER = fileURLToPath(new URL('rig/reader.mjs', import.meta.url));
const SESSIONS = 1_000_000;
const PAGES = ['/', '/config/filter', '/config/filter/outgoing', '/sessions', '/log', '/usage', '/revisions'];
const LISTS = ['/config/filter', '/config/filter?search=rule-9998', '/config/filter/outgoing', '/sessions', '/'];
const PROGRAMS = ['/api/config/filter?limit=100', '/metrics'];

async function readerAt({ inside }) {
  await until('the pages', async () => (await inside.run(['curl', '-sf', '--noproxy', '*', '-m5', SELF])).ok);
  const program = inside.start([process.execPath, READER, SELF]);
  let jobs = 0;
  const answer = async () => JSON.parse((await program.waitFor(new RegExp(`^{"job":${++jobs},.*}$`, 'm'), 120_000))[0]);
  return {
    time(path, count) {
      program.write(`time ${count} ${path}\n`);
      return answer();
    },
    async busyDuring(activity) {
      program.write(`busy ${PAGES.join(' ')}\n`);
      const result = await activity();
      program.write('stop\n');
      await answer();
      return result;
    },
  };
}

/** `others` are shown, but have no target. */
async function timePages(bench, work, { box }, reader, pages, others = []) {
  const rows = [];
  for (const path of [...pages, ...others]) {
    const [count, spent] = [2 * bench.rounds, cpuMeter([box.daemon.pid])];
    const { times, bytes } = await reader.time(path, count);
    rows.push({ path, times, kB: bytes / 1000, cpuMs: spent() / 1e6 / (count + 1) });
  }
  const cells = rows.map(({ path, times, kB, cpuMs }) => [path, spread(times), figure(cpuMs), figure(kB)]);
  printTable(work, [['', 'ms', 'ms of CPU', 'kB with assets'], ...cells]);
  const judged = rows.slice(0, pages.length);
  const slowest = judged.reduce((a, b) => (median(b.times) > median(a.times) ? b : a));
  const [ms, kB] = [median(slowest.times), Math.max(...judged.map((row) => row.kB))];
  const result = `${figure(ms)} ms at most (${slowest.path}), ${figure(kB)} kB at most`;
  bench.target({ work, result, target: 'under 50 ms and 150 kB', met: ms < 50 && kB < 150 });
}

async function sessionsBesideBrowser(bench, ours, reader) {
  const open = async () => {
    // Long enough for several clicks.
    const result = await ours.carry('new', 10 * bench.sessionsARun);
    await ours.forget();
    return result;
  };
  const [alone, browsed] = [open, () => reader.busyDuring(open)];
  const results = await alternate([alone, browsed], bench.rounds, (run) => run());
  const rates = (run, clock) => results.get(run).map((result) => (result.delivered / result[clock]) * 1e9);
  const loss = (clock) => 100 * (1 - median(rates(browsed, clock)) / median(rates(alone, clock)));
  const row = (name, run) => [name, spread(rates(run, 'wallNs')), spread(rates(run, 'cpuNs'))];
  const work = 'New sessions beside a busy browser';
  printTable(work, [
    ['', 'a second by the clock', 'a second of CPU, gross'],
    row('alone', alone),
    row('browsed', browsed),
  ]);
  const result = `${figure(loss('wallNs'))}% fewer by the clock, ${figure(loss('cpuNs'))}% fewer for the CPU time`;
  bench.target({ work, result, target: 'under 10% by the clock', met: loss('wallNs') < 10 });
}

async function smallBox(bench, network) {
  const ours = await ashlar(network, { rules: 1, more: FACTORY.replace(/^version .*/m, '') });
  const reader = await readerAt(ours);
  await timePages(bench, 'Web pages', ours, reader, PAGES, PROGRAMS);
  console.log(`  With the pages in use, Ashlar has ${figure(memoryOf(ours.box).pss)} MB PSS.`);
  await sessionsBesideBrowser(bench, ours, reader);
}

async function fullBox(bench, network) {
  const ours = await ashlar(network, { rules: 10_000 });
  const reader = await readerAt(ours);
  await ours.forget();
  await ours.carry('open', SESSIONS - 4000);
  await ours.carry('flow', SESSIONS);
  await timePages(bench, 'Web lists with 10,000 filters and 1,000,000 sessions', ours, reader, LISTS, PROGRAMS);
}

export default async function (bench) {
  for (const measure of [smallBox, fullBox]) await withNetwork((network) => measure(bench, network));
}
