// npm run bench -- [--quick] [--stealth | --nat] [SUBJECT...]
//
// Every other file in this folder is a subject. Its default export takes `bench`, below, and calls `bench.target`
// once for each target. rig/ has what subjects share; docs/performance.md gives the method.
import { existsSync, readdirSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { otherLoad } from './rig/usage.ts';

const subjects = readdirSync(new URL('.', import.meta.url))
  .filter((name) => name.endsWith('.ts') && name !== 'run.ts')
  .map((name) => name.slice(0, -'.ts'.length));

function refuse(cause) {
  console.error(`bench: ${cause}\nUsage: npm run bench -- [--quick] [--stealth | --nat] [${subjects.join(' | ')}]...`);
  process.exit(2);
}

function readArguments() {
  const flag = { type: 'boolean', default: false };
  try {
    return parseArgs({ options: { quick: flag, stealth: flag, nat: flag }, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values: flags, positionals: wanted } = readArguments();
for (const name of wanted) if (!subjects.includes(name)) refuse(`there is no subject "${name}".`);
if (process.getuid() !== 0) refuse('it needs root, for the flow cache.');

async function warnOfLoad() {
  const percent = Math.round(100 * (await otherLoad()));
  if (percent > 25) console.log(`Warning: other work is using ${percent}% of the machine, which blurs the figures.`);
}

const rows = [];
const bench = {
  /** Shorter and fewer runs, for tuning. */
  quick: flags.quick,
  rounds: flags.quick ? 3 : 5,
  /** Without NAT, with it, or both. */
  natModes: flags.stealth === flags.nat ? [false, true] : [flags.nat],
  /** Well under conntrack's usual limit of 262,144, which is the whole machine's and is left alone. */
  sessionsARun: flags.quick ? 30_000 : 50_000,
  target({ work, result, target, met }) {
    rows.push([work, result, target, met ? 'met' : '**missed**']);
    console.log(`${met ? 'met   ' : 'MISSED'} ${work}: ${result} (target: ${target})`);
  },
};

console.log(`${cpus().length} cores of ${cpus()[0].model}, Linux ${release()}, Node ${process.versions.node}`);
console.log(`Figures are the median of ${bench.rounds} runs, then (least-most). Net is gross less the rig alone.`);
if (existsSync('/proc/pressure/irq')) {
  console.log("Warning: this kernel keeps interrupt time apart from each process's, so CPU times will be too low.");
}

const started = Date.now();
await warnOfLoad();
for (const name of wanted.length > 0 ? wanted : subjects) {
  console.log(`\n== ${name}`);
  try {
    await (await import(`./${name}.ts`)).default(bench);
  } catch (error) {
    console.log(`FAILED ${name}: ${error.message}`);
    rows.push([name, 'could not be measured', '', '**failed**']);
    process.exitCode = 1;
  }
  await warnOfLoad();
}

console.log(`\nDone in ${Math.round((Date.now() - started) / 1000)} s.\n`);
for (const row of [['Work', 'Result', 'Target', ''], ['---', '---', '---', '---'], ...rows]) {
  console.log(`| ${row.join(' | ')} |`);
}
