// `npm run fuzz -- [TARGET...] [--seconds N] [--seed N]`. See docs/fuzzing.md.
import { createHash, randomInt } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { parseArgs } from 'node:util';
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

const row = (name, ...cells) => console.log(name.padEnd(14) + cells.map((cell) => `${cell}`.padStart(15)).join(''));
const { names, seconds, seed } = readArguments();
const bundle = await instrumentedBundle();
console.log(`Seed ${seed}, ${seconds} s for each target.`);
row('Target', 'CPU seconds', 'Executions', 'Edges of seeds', 'Edges now', 'Finds');
for (const name of names) {
  const [kept, found] = ['corpus', 'finds'].map((kind) => join(ROOT, 'out/fuzz', kind, name));
  const before = process.cpuUsage();
  const options = { seed, seconds, isGuided: true, corpus: filesIn(kept), keep: (input) => save(kept, input) };
  const { finds, totals } = await campaign(bundle, name, options);
  const { executions = '-', edgesOfSeeds = '-', edges = '-' } = totals ?? {};
  const { user, system } = process.cpuUsage(before);
  row(name, Math.round((user + system) / 1e6), executions, edgesOfSeeds, edges, finds.length);
  for (const { input, fault } of finds) console.log(`\n${save(found, input)}\n${fault.slice(0, 1500)}\n`);
  if (finds.length > 0) process.exitCode = 1;
}
