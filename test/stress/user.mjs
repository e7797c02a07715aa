// Ordinary use of the line: `serve` on a host outside, and `use SERVER [CONSOLE]` on one inside.
//
// Each line of input to `use` is a job, answered by a line of JSON:
//   transfer   starts a TCP transfer, in place of the last
//   watch      until the next line, also opens connections and logs in over telnet, then says how all three fared
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const PORT = 7;
const CHUNK = Buffer.alloc(32_768);
/** Linux repeats a SYN after a second (RFC 6298 section 2). */
const FIRST_TRY_MS = 990;
const CONSOLE_PATIENCE_MS = 10_000;
const [role, server, appliance] = process.argv.slice(2);

function serve() {
  const echo = (socket) => socket.on('error', () => {}).pipe(socket);
  createServer({ noDelay: true }, echo).listen({ port: PORT, backlog: 4096 }, () => console.log('ready'));
}

const transfer = { socket: undefined, movedAt: 0, stallMs: 0 };

function noteStall() {
  transfer.stallMs = Math.max(transfer.stallMs, performance.now() - transfer.movedAt);
}

/** A chunk there and back every 5 ms or so. A broken connection shows as a stall. */
async function startTransfer() {
  transfer.socket?.resetAndDestroy();
  const socket = connect({ host: server, port: PORT, noDelay: true });
  transfer.socket = socket;
  let owed = CHUNK.length;
  socket.on('error', () => {}).write(CHUNK);
  socket.on('data', (bytes) => {
    noteStall();
    transfer.movedAt = performance.now();
    owed -= bytes.length;
    if (owed > 0) return;
    owed = CHUNK.length;
    setTimeout(() => socket.write(CHUNK), 5);
  });
  await once(socket, 'data');
}

/** The kernel is asked, and not the timer, which may fire first in a process that has had to wait for a core. */
function opensAtFirstTry() {
  return new Promise((resolve) => {
    const socket = connect({ host: server, port: PORT });
    const end = (isOpen) => {
      resolve(isOpen);
      socket.destroy();
    };
    socket.on('connect', () => end(true)).on('error', () => end(false));
    setTimeout(() => setImmediate(end, false), FIRST_TRY_MS);
  });
}

/** The milliseconds from connecting to the prompt, or null. */
function promptMs() {
  return new Promise((resolve) => {
    const started = performance.now();
    const socket = connect({ host: appliance, port: 23 }).setEncoding('latin1');
    socket.on('error', () => {}).on('close', () => resolve(null));
    socket.on('data', (text) => {
      if (!text.endsWith('# ')) return;
      resolve(performance.now() - started);
      socket.end();
    });
    setTimeout(() => socket.destroy(), CONSOLE_PATIENCE_MS);
  });
}

async function watch(over) {
  let isWatching = true;
  const [connections, prompts] = [[], []];
  transfer.stallMs = 0;
  const opening = setInterval(() => connections.push(opensAtFirstTry()), 4);
  const loggingIn = (async () => {
    for (; appliance && isWatching; await sleep(200)) prompts.push(await promptMs());
  })();
  await over;
  isWatching = false;
  clearInterval(opening);
  noteStall();
  const { stallMs } = transfer;
  const opened = (await Promise.all(connections)).filter(Boolean).length;
  await loggingIn;
  return { stallMs, tried: connections.length, opened, prompts };
}

async function use() {
  const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  let job = 0;
  for await (const line of lines) {
    console.log(JSON.stringify({ job: ++job, ...(await (line === 'watch' ? watch(lines.next()) : startTransfer())) }));
  }
}

await { serve, use }[role]();
