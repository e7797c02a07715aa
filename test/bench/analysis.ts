// Impact, assertions and warnings together, on ClassBench-like filters behind a NAT router.
import { readConfiguration } from '../../os/config/reader.ts';
import { breachesIn } from '../../os/features/analysis/assertions.ts';
import { impactOf } from '../../os/features/analysis/impact.ts';
import { warningsIn } from '../../os/features/analysis/warnings.ts';
import { SCHEMA } from '../../os/features/features.ts';
import { classBenchFilters, FLAVOURS } from './rig/classbench.ts';
import { figure, median, printTable, spread } from './rig/figures.ts';

const LIMITS_MS = [
  [1000, 1000],
  [10_000, 10_000],
];
const ROUTER = `subnet outside\n side wan\n address 203.0.113.2/24\nsubnet inside\n side lan\n address 10.0.0.1/24\n nat
gateway 203.0.113.1
filter no-desktop\n from wan\n target-port 3389\n action drop
portmap mail\n from wan\n to self\n protocol tcp\n target-port 2525\n new-target 10.0.0.2\n new-port 25\n`;
/** The first holds, and the others need a search through all the filters. */
const PROMISES = [3389, 23, 445, 1433, 5900, 6000, 111, 512, 2049, 7]
  .map((port) => `assert no-${port}\n from wan\n target-port ${port}\n expect deny\n`)
  .join('');

const parse = async (filters) => (await readConfiguration(SCHEMA, ROUTER + filters.join('') + PROMISES)).configuration;

/** One filter in a hundred changes its action, goes or moves to the top. */
function edited(filters) {
  const swapped = (text) => text.replace(/allow|drop/, (action) => (action === 'drop' ? 'allow' : 'drop'));
  const kept = filters.flatMap((text, i) => (i % 300 === 0 ? swapped(text) : i % 100 === 0 ? [] : text));
  return [...filters.filter((_, i) => i % 300 === 200), ...kept];
}

/** Times are of the CPU, but for the longest step, which is what a key would wait for. */
function timed(work) {
  const [began, slices] = [process.cpuUsage(), []];
  for (;;) {
    const before = performance.now();
    const { done, value } = work.next();
    slices.push(performance.now() - before);
    if (!done) continue;
    const { user, system } = process.cpuUsage(began);
    return { value, ms: (user + system) / 1000, longestMs: slices.reduce((a, b) => Math.max(a, b)) };
  }
}

export default async function (bench) {
  const rows = [['', 'impact ms', 'assertions ms', 'warnings ms', 'longest step ms', 'changes', 'warnings']];
  for (const [count, limitMs] of LIMITS_MS) {
    for (const [name, flavour] of Object.entries(FLAVOURS)) {
      const filters = classBenchFilters(count, flavour);
      const [before, after] = [await parse(filters), await parse(edited(filters))];
      const runs = Array.from({ length: bench.rounds }, () =>
        [impactOf(before, after), breachesIn(after), warningsIn(after)].map(timed),
      );
      const [impact, breaches, warnings] = runs[0].map(({ value }) => value);
      const isProved =
        impact.proved && breaches.every(({ isBroken }) => isBroken) && warnings.every(({ entry }) => entry);
      const totals = runs.map((parts) => parts.reduce((sum, { ms }) => sum + ms, 0));
      const work = `${figure(count)} filters, ${name}`;
      const times = [0, 1, 2].map((part) => median(runs.map((parts) => parts[part].ms)));
      const longest = median(runs.map((parts) => Math.max(...parts.map(({ longestMs }) => longestMs))));
      rows.push([work, ...[...times, longest, impact.changes.length + impact.more, warnings.length].map(figure)]);
      bench.target({
        work: `Impact, assertions and warnings: ${work}`,
        result: `${spread(totals)} ms${isProved ? '' : ', not proved'}`,
        target: `under ${figure(limitMs)} ms`,
        met: isProved && median(totals) < limitMs,
      });
    }
  }
  printTable('The parts', rows);
}
