// What is tried on a line, and what counts as a failure. Each trial gives a row of the table.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { figure } from '../bench/rig/figures.ts';

const LONGEST_STALL_MS = 1000;
const SLOWEST_PROMPT_MS = 2000;
/** With a table of 262,144 sessions or fewer. */
const MOST_MEGABYTES = 250;
const RECOVERY_MS = 5000;
const CALM_MS = 300;
const FIRST_TRY_SHARE = 0.99;
/** Of each millisecond, during an overload. */
const ENGINE_MICROSECONDS = 100;

const NAMES = { syn: 'SYN', udp: 'UDP', fragment: 'Fragments', arp: 'ARP', mac: 'MACs', scan: 'Port scan' };

export const FLOODS = [
  ...Object.entries(NAMES).flatMap(([kind, name]) =>
    ['wan', 'lan'].map((side) => ({ kind, side, name: `${name} from the ${side.toUpperCase()}` })),
  ),
  { kind: 'sessions', side: 'lan', name: 'One host opening sessions' },
];

export const OVERLOADS = [
  { kind: 'overload', side: 'wan', of: 'syn', name: "SYN at twice the engine's rate" },
  { kind: 'overload', side: 'wan', of: 'synack', name: "SYN-ACK at twice the engine's rate" },
];

const slowestOf = (prompts) => Math.max(0, ...prompts.map((ms) => ms ?? Number.POSITIVE_INFINITY));

function faultsOfUse({ stallMs, prompts }) {
  return [stallMs > LONGEST_STALL_MS && 'transfer', slowestOf(prompts) > SLOWEST_PROMPT_MS && 'console'];
}

/** Nothing is cleared for it: the flood's sessions are still in the table. */
async function recovers(line) {
  for (const deadline = Date.now() + RECOVERY_MS; Date.now() < deadline; ) {
    const use = await line.watch(() => sleep(CALM_MS));
    if (use.opened === use.tried && !faultsOfUse(use).some(Boolean)) return true;
  }
  return false;
}

export async function flood(line, options) {
  await line.startAfresh();
  const use = await line.watch(async () => ({ rate: await line.flood(options), memory: line.memory }));
  const { rate, memory } = use.result;
  const isRecovered = await recovers(line);
  return {
    rate,
    stallMs: use.stallMs,
    promptMs: use.prompts.length > 0 ? slowestOf(use.prompts) : undefined,
    firstTry: use.opened / use.tried,
    memory,
    faults: [...faultsOfUse(use), memory > MOST_MEGABYTES && 'memory', !isRecovered && 'recovery'].filter(Boolean),
  };
}

/** The one thread that runs above the others. */
function packetThreadOf({ contender }) {
  const tasks = `/proc/${contender.box.daemon.pid}/task`;
  const niceOf = (thread) => Number(readFileSync(`${tasks}/${thread}/stat`, 'utf8').split(' ')[18]);
  return readdirSync(tasks).toSorted((a, b) => niceOf(a) - niceOf(b))[0];
}

/** On veth, a sender needs more of a core for a packet than the engine needs to refuse it. So the engine is slowed. */
async function withSlowEngine(line, use) {
  const thread = packetThreadOf(line);
  const share = ['--sched-runtime', `${ENGINE_MICROSECONDS * 1000}`, '--sched-period', '1000000'];
  execFileSync('chrt', ['--deadline', '--reset-on-fork', ...share, '--pid', '0', thread]);
  return use().finally(() => execFileSync('chrt', ['--other', '--pid', '0', thread]));
}

/** The SYNs a second that the slowed engine takes from the WAN. `line` has no cache, so that all are offered to it. */
export async function engineRate(line, ms) {
  const counted = async () => {
    const counters = await line.contender.box.show('counters');
    return (name) => counters.find((counter) => counter.name === name)?.packets ?? 0;
  };
  await line.flood({ kind: 'syn', side: 'wan', ms });
  const before = await counted();
  const offered = await withSlowEngine(line, () => line.flood({ kind: 'syn', side: 'wan', ms, isFirst: true }));
  const after = await counted();
  const [taken, lost] = ['filter-drop', 'wan-queue-full'].map((name) => after(name) - before(name));
  if (lost === 0)
    throw new Error(`the engine kept up with ${figure(offered)} frames a second, so its rate is not known`);
  return (offered * taken) / (taken + lost);
}

export async function overload(line, { of, rate, ms }) {
  const trial = () => flood(line, { kind: of, side: 'wan', rate, ms, isFirst: true });
  const row = await (line.contender.box ? withSlowEngine(line, trial) : trial());
  if (row.rate < 0.98 * rate) row.faults.push('flood too slow');
  if (row.firstTry < FIRST_TRY_SHARE) row.faults.push('first try');
  return row;
}
