// The loop: changes an input, runs it, and keeps it if it took a new edge, or an old one a new number of times.
import { parentPort, workerData } from 'node:worker_threads';
import { Mutator } from './mutator.ts';

const { name, edges, seed, runs, seconds, isGuided, inputs, current, status } = workerData;
/** Hit counts are told apart as 1, 2, 3-4, 5-8 and so on, with a bit for each. */
const BUCKETS = Uint8Array.from({ length: 256 }, (_, hits) => 1 << Math.min(32 - Math.clz32(hits - 1), 7));
const RARE_DRAWS = 24;
const counts = new Uint8ClampedArray((edges.length + 3) & ~3);
const countWords = new Uint32Array(counts.buffer);
const seen = new Uint8Array(counts.length);
/** For each edge, how many inputs have taken it, and the shortest of them. */
const visits = new Uint32Array(counts.length);
const shortest = [];
const reached = [];
let executions = 0;
let lastNewEdge = 0;
globalThis.EDGE_COUNTS = counts;

const target = (await import(`../targets/${name}.ts`)).target;
const ofLoading = [...counts.keys()].filter((edge) => counts[edge] > 0);
const corpus = [];
const faults = new Set();

function takeCounts(input) {
  let isNew = false;
  for (let word = 0; word < countWords.length; word++) {
    if (countWords[word] === 0) continue;
    for (let edge = 4 * word; edge < 4 * word + 4; edge++) {
      if (counts[edge] === 0) continue;
      if (visits[edge]++ === 0) {
        reached.push(edge);
        lastNewEdge = executions;
      }
      if (!(shortest[edge]?.length <= input.length)) shortest[edge] = input;
      if (seen[edge] & BUCKETS[counts[edge]]) continue;
      seen[edge] |= BUCKETS[counts[edge]];
      isNew = true;
    }
    countWords[word] = 0;
  }
  return isNew;
}

/** One input is reported for each place that fails. */
function report(input, error) {
  const fault = `${error?.stack ?? error}`;
  const place = /\n\s+at .*(\n\s+at .*)?/.exec(fault)?.[0] ?? fault;
  if (!faults.has(place)) parentPort.postMessage({ kind: 'find', input: Uint8Array.from(input), fault });
  faults.add(place);
}

async function findsNews(input) {
  current.set(input);
  status[1] = input.length;
  Atomics.add(status, 0, 1);
  countWords.fill(0);
  try {
    await target.run(Buffer.from(input));
    return takeCounts(input);
  } catch (error) {
    report(input, error);
    return false;
  }
}

/** Half the time, the way to a rare edge: what is still unreached mostly lies behind one. */
function nextToChange() {
  if (isGuided && mutator.below(2)) {
    const drawn = Array.from({ length: RARE_DRAWS }, () => mutator.pick(reached));
    return shortest[drawn.reduce((rarest, edge) => (visits[edge] < visits[rarest] ? edge : rarest))];
  }
  // Of two, the shorter: it runs faster, and a change is likelier to hit what matters.
  const [one, other] = [mutator.pick(corpus), mutator.pick(corpus)];
  return one.length <= other.length ? one : other;
}

process.on('uncaughtException', (error) => report(current.subarray(0, status[1]), error));
for (const input of target.seeds.map((one) => Buffer.from(one))) {
  await findsNews(input);
  corpus.push(input);
}
const edgesOfSeeds = reached.length;
for (const input of inputs.map((one) => Buffer.from(one))) if (await findsNews(input)) corpus.push(input);

const literals = [...new Set([...new Set(reached.map((edge) => edges[edge].literals))].flat())];
const mutator = new Mutator(seed, target, literals.sort());
const deadline = performance.now() + seconds * 1000;
for (; executions < runs && performance.now() < deadline; executions++) {
  const input = mutator.mutate(nextToChange(), mutator.pick(corpus));
  if (!(await findsNews(input)) || !isGuided) continue;
  corpus.push(input);
  parentPort.postMessage({ kind: 'kept', input: Uint8Array.from(input) });
}
await target.end?.();
parentPort.postMessage({
  kind: 'done',
  totals: { executions, edgesOfSeeds, edges: reached.length, lastNewEdge, reached, ofLoading },
});
process.exit();
