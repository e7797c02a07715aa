// Browses the appliance's pages from a LAN host. Each line of input is a job, answered by a line of JSON:
//   time N PATH     fetches the page N times, and gives each time in ms, and its compressed bytes with all that it loads
//   busy PATH...    opens these in turn, two a second, beside a home page that refreshes itself, until the next line
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';

const CLICK_EVERY_MS = 500;
const agent = new Agent({ keepAlive: true, maxSockets: 6 });

async function fetchOne(path) {
  const started = performance.now();
  const headers = { accept: 'text/html', 'accept-encoding': 'gzip' };
  const [response] = await once(get({ host: process.argv[2], path, agent, headers }), 'response');
  const body = Buffer.concat(await response.toArray());
  const ms = performance.now() - started;
  if (response.statusCode !== 200) throw new Error(`${path} gave ${response.statusCode}`);
  return { ms, bytes: body.length, text: String(response.headers['content-encoding'] ? gunzipSync(body) : body) };
}

const assetsIn = (text) => new Set(text.match(/\/assets\/[\w.]+/g));

function regionsIn(text) {
  return [...text.matchAll(/data-live="([^"]*)" data-every="(\d+)"( data-pending)?/g)].map(([, path, ms, pending]) => ({
    path: path.replaceAll('&amp;', '&'),
    everyMs: Number(ms),
    isPending: pending !== undefined,
  }));
}

async function time(count, path) {
  const { text, bytes } = await fetchOne(path);
  const assets = await Promise.all([...assetsIn(text)].map(fetchOne));
  const times = [];
  for (let round = 0; round < count; round++) times.push((await fetchOne(path)).ms);
  return { times, bytes: assets.reduce((sum, asset) => sum + asset.bytes, bytes) };
}

async function busy(paths, stop) {
  let [requests, isOver] = [0, false];
  void stop.then(() => (isOver = true));
  const repeat = async (everyMs, action) => {
    for (; !isOver; requests++) await Promise.all([action(), Promise.race([sleep(everyMs), stop])]);
  };
  let clicks = 0;
  const click = async () => {
    const { text } = await fetchOne(paths[clicks++ % paths.length]);
    for (const { path, isPending } of regionsIn(text)) if (isPending) void fetchOne(path);
  };
  const home = regionsIn((await fetchOne('/')).text);
  await Promise.all([
    repeat(CLICK_EVERY_MS, click),
    ...home.map(({ path, everyMs }) => repeat(everyMs, () => fetchOne(path))),
  ]);
  return { requests };
}

const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
for (let job = 1, line = await lines.next(); !line.done; job++, line = await lines.next()) {
  const [name, ...words] = line.value.split(' ');
  const result = await (name === 'time' ? time(Number(words[0]), words[1]) : busy(words, lines.next()));
  console.log(JSON.stringify({ job, ...result }));
}
