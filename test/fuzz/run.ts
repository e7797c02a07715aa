// `npm run fuzz -- [TARGET...] [--seconds N] [--seed N]`. See docs/fuzzing.md.
import { createHash, randomInt } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { parseArgs } from 'node:util';
import { underLibFuzzer } from './rig/cache-program.ts';
import { campaign, filesIn, TARGETS } from './rig/campaign.ts';
import { instrumentedBundle, ROOT } from './rig/instrument.ts';

function refuse(cause) {
  console.error(`${cause}\nUsage: npm run fuzz -- [TARGET...] [--seconds N] [--seed N]\nTargets: ${TARGETS.join(' ')}`);
  process.exit(2);
}

function readArguments() {
  const options = {
    seconds: { type: 'string', default: '60' },
    seed: { type: 'string', default: `${randomInt(1e9)}` },
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const unknown = positionals.find((name) => !TARGETS.includes(name));
    if (unknown) refuse(`There is no target "${unknown}". Without "--", npm takes the options for its own.`);
    if (!Object.values(values).every((value) => /^\d+$/.test(value))) refuse('An option takes a whole number.');
    return { names: positionals.length > 0 ? positionals : TARGETS, seconds: +values.seconds, seed: +values.seed };
  } catch (error) {
    return refuse(error.message);
  }
}

function save(folder, input) {
  const path = join(folder, createHash('sha256').update(input).digest('hex').slice(0, 12));
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, input);
  return relative(ROOT, path);
}

/** Lists what no input reached, in each file that some input did. */
function saveUnreached(name, edges, { reached, ofLoading }) {
  const taken = new Set(reached.map((edge) => edges[edge]));
  const entered = new Set([...taken].map(({ path }) => path));
  for (const edge of ofLoading) taken.add(edges[edge]);
  const lines = edges
    .filter((edge) => entered.has(edge.path) && !taken.has(edge))
    .sort((a, b) => a.path.localeCompare(b.path) || a.line - b.line)
    .map(({ path, line, code }) => `${path}:${line}: ${code}\n`);
  mkdirSync(join(ROOT, 'out/fuzz/unreached'), { recursive: true });
  writeFileSync(join(ROOT, 'out/fuzz/unreached', `${name}.txt`), lines.join(''));
}

const row = (name, ...cells) => console.log(name.padEnd(14) + cells.map((cell) => `${cell}`.padStart(15)).join(''));

function show(title, name, { cpuSeconds, totals, finds }) {
  const counts = ['executions', 'edgesOfSeeds', 'edges', 'lastNewEdge'].map((count) => totals?.[count] ?? '-');
  row(title, Math.round(cpuSeconds), ...counts, finds.length);
  for (const { input, fault } of finds) {
    console.log(`\n${save(join(ROOT, 'out/fuzz/finds', name), input)}\n${fault.slice(0, 1500)}\n`);
  }
  if (finds.length > 0) process.exitCode = 1;
}

const { names, seconds, seed } = readArguments();
const bundle = await instrumentedBundle();
console.log(`Seed ${seed}, ${seconds} s for each target.`);
row('Target', 'CPU seconds', 'Executions', 'Edges of seeds', 'Edges now', 'Last new at', 'Finds');
for (const name of names) {
  const folder = join(ROOT, 'out/fuzz/corpus', name);
  const share = name === 'cache' ? seconds / 2 : seconds;
  if (name === 'cache') {
    // First, so that the engine is then shown all that libFuzzer has kept.
    const { seeds } = (await import('./targets/cache.ts')).target;
    show('cache, in C', name, underLibFuzzer({ seeds, folder, seed, seconds: share }));
  }
  const before = process.cpuUsage();
  const keep = (input) => save(folder, input);
  const outcome = await campaign(bundle, name, { seed, seconds: share, isGuided: true, corpus: filesIn(folder), keep });
  const { user, system } = process.cpuUsage(before);
  show(name, name, { ...outcome, cpuSeconds: (user + system) / 1e6 });
  if (outcome.totals) saveUnreached(name, bundle.edges, outcome.totals);
}
