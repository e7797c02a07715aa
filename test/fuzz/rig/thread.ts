// The loop: changes an input, runs it, and keeps it if it took a new edge, or an old one a new number of times.
import { parentPort, workerData } from 'node:worker_threads';
import { Mutator } from './mutator.ts';

const { name, edges, seed, runs, seconds, isGuided, inputs, current, status } = workerData;
/** Hit counts are told apart as 1, 2, 3-4, 5-8 and so on, with a bit for each. */
const BUCKETS = Uint8Array.from({ length: 256 }, (_, hits) => 1 << Math.min(32 - Math.clz32(hits - 1), 7));
const counts = new Uint8ClampedArray((edges.length + 3) & ~3);
const countWords = new Uint32Array(counts.buffer);
const seen = new Uint8Array(counts.length);
globalThis.EDGE_COUNTS = counts;

const target = (await import(`../targets/${name}.ts`)).target;
const corpus = [];
const faults = new Set();

function takeCounts() {
  let isNew = false;
  for (let word = 0; word < countWords.length; word++) {
    if (countWords[word] === 0) continue;
    for (let edge = 4 * word; edge < 4 * word + 4; edge++) {
      if (counts[edge] === 0 || seen[edge] & BUCKETS[counts[edge]]) continue;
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
    return takeCounts();
  } catch (error) {
    report(input, error);
    return false;
  }
}

const edgesSeen = () => seen.reduce((sum, bits) => sum + (bits > 0), 0);

process.on('uncaughtException', (error) => report(current.subarray(0, status[1]), error));
for (const input of target.seeds.map((one) => Buffer.from(one))) {
  await findsNews(input);
  corpus.push(input);
}
const edgesOfSeeds = edgesSeen();
for (const input of inputs.map((one) => Buffer.from(one))) if (await findsNews(input)) corpus.push(input);

const literals = [...new Set([...new Set(edges.filter((_, edge) => seen[edge]))].flat())];
const mutator = new Mutator(seed, target, literals.sort());
const deadline = performance.now() + seconds * 1000;
let executions = 0;
for (; executions < runs && performance.now() < deadline; executions++) {
  // Of two, the shorter: it runs faster, and a change is likelier to hit what matters.
  const [one, other] = [mutator.pick(corpus), mutator.pick(corpus)].sort((a, b) => a.length - b.length);
  const input = mutator.mutate(one, other);
  if (!(await findsNews(input)) || !isGuided) continue;
  corpus.push(input);
  parentPort.postMessage({ kind: 'kept', input: Uint8Array.from(input) });
}
await target.end?.();
parentPort.postMessage({ kind: 'done', totals: { executions, edgesOfSeeds, edges: edgesSeen() } });
process.exit();
