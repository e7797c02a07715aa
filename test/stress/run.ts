// npm run stress -- [--quick] [--stealth | --nat] [--alone] [--no-cache] [FLOOD...]
//
// Floods Ashlar and nftables in turn, while someone uses the line. docs/floods.md gives the method.
import { parseArgs } from 'node:util';
import { figure, printTable, titled } from '../bench/rig/figures.ts';
import { otherLoad } from '../bench/rig/usage.ts';
import { withNetwork } from '../support/namespaces.ts';
import { Line } from './line.ts';
import { engineRate, FLOODS, flood, OVERLOADS, overload } from './trials.ts';

const SWITCHES = ['quick', 'stealth', 'nat', 'alone', 'no-cache'];
const TRIALS = [...FLOODS, ...OVERLOADS];
const WORDS = [...new Set(TRIALS.map(({ kind }) => kind)), 'wan', 'lan'];
const HEADINGS = ['', '', 'frames/s', 'longest stall', 'console', 'first try', 'memory', ''];

function quit(cause) {
  const usage = `npm run stress -- ${SWITCHES.map((name) => `[--${name}]`).join(' ')} [${WORDS.join(' | ')}]...`;
  console.error(`stress: ${cause}\nUsage: ${usage}`);
  process.exit(2);
}

const options = Object.fromEntries(SWITCHES.map((name) => [name, { type: 'boolean' }]));
const { values: flags, positionals: words } = parseArgs({ options, strict: false });
for (const name of Object.keys(flags)) if (!SWITCHES.includes(name)) quit(`there is no option "--${name}".`);
for (const word of words) if (!WORDS.includes(word)) quit(`there is no flood "${word}".`);
if (process.getuid() !== 0) quit('it needs root, for the flow cache.');

/** A field that no word names is not narrowed. */
const isNamed = (trial, field) => words.includes(trial[field]) || !TRIALS.some((other) => words.includes(other[field]));
const trials = TRIALS.filter((trial) => isNamed(trial, 'kind') && isNamed(trial, 'side'));
if (trials.length === 0) quit(`no flood is "${words.join(' ')}".`);

const ms = flags.quick ? 1000 : 4000;
/** Small enough for a flood to fill. The larger is conntrack's usual limit. */
const table = ['--max-sessions', flags.quick ? '32768' : '262144'];

function cellsOf({ rate, stallMs, promptMs, firstTry, memory, faults }, isOurs) {
  const amount = (number, unit) => (number === undefined ? '' : `${figure(number)} ${unit}`);
  return [
    figure(rate),
    amount(stallMs, 'ms'),
    promptMs === Number.POSITIVE_INFINITY ? 'no answer' : amount(promptMs, 'ms'),
    `${(100 * firstTry).toFixed(1)}%`,
    amount(memory, 'MB'),
    faults.length === 0 ? 'ok' : `${isOurs ? 'FAILED' : 'failed'}: ${faults.join(', ')}`,
  ];
}

async function twiceTheEngineRate(nat) {
  const measure = async (network) => engineRate(await Line.withAshlar(network, nat, ['--no-cache']), ms / 2 + 500);
  const rate = await withNetwork(measure);
  console.log(`On a tenth of a core, the engine takes ${figure(rate)} frames a second.`);
  return 2 * rate;
}

/** Adds to the rows of the table. Only Ashlar's failures count. */
async function tryAll(network, nat, rows) {
  const rate = trials.some(({ kind }) => kind === 'overload') ? await twiceTheEngineRate(nat) : undefined;
  const lines = new Map([
    ['Ashlar', await Line.withAshlar(network, nat, [...table, ...(flags['no-cache'] ? ['--no-cache'] : [])])],
  ]);
  if (!flags.alone) lines.set('nftables', await Line.withNftables(network, nat));
  for (const trial of trials) {
    console.log(titled(trial.name, nat));
    for (const [name, line] of lines) {
      const isOurs = name === 'Ashlar';
      const result = await (trial.kind === 'overload'
        ? overload(line, { ...trial, ms, rate })
        : flood(line, { ...trial, ms }));
      if (isOurs && result.faults.length > 0) process.exitCode = 1;
      rows.push([isOurs ? trial.name : '', name, ...cellsOf(result, isOurs)]);
    }
  }
}

const load = await otherLoad();
const tables = new Map();
for (const nat of flags.stealth === flags.nat ? [false, true] : [flags.nat === true]) {
  const rows = [];
  tables.set(nat ? 'With NAT' : 'In stealth', rows);
  await withNetwork((network) => tryAll(network, nat, rows)).catch((error) => {
    console.log(`FAILED: ${error.message}`);
    rows.push(['The rest', ...HEADINGS.slice(2).fill(''), 'FAILED: could not be tried']);
    process.exitCode = 1;
  });
}
for (const [title, rows] of tables) printTable(title, [HEADINGS, ...rows]);
if (load > 0.25)
  console.log(`\nOther work was using ${Math.round(100 * load)}% of the machine, which lengthens every wait.`);
console.log(process.exitCode ? '\nAshlar failed.' : '\nAshlar passed.');
