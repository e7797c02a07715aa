// Types at the appliance over telnet, from a LAN host, and times the answers.
//
// Each line of input is a job, answered by a line of JSON with the milliseconds that each step took:
//   keys       a key every 10 ms or so, each timed to its echo, until the next line of input
//   commit N   N times: change one line of the first filter, and time `commit` to its prompt
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const PROMPT_END = '# ';

const socket = connect({ host: process.argv[2], port: 23, noDelay: true }).setEncoding('latin1');
socket.on('close', () => process.exit(1));
let unread = '';
socket.on('data', (text) => {
  unread += text;
});

async function exchange(keys, answer) {
  unread = '';
  const started = performance.now();
  socket.write(keys);
  while (!unread.endsWith(answer)) await once(socket, 'data');
  if (/^% (?!Warning)/m.test(unread)) throw new Error(unread);
  return performance.now() - started;
}

const jobs = createInterface({ input: process.stdin })[Symbol.asyncIterator]();

async function keys() {
  const times = [];
  let isTyping = true;
  void jobs.next().then(() => {
    isTyping = false;
  });
  while (isTyping) {
    times.push(await (times.length % 2 ? exchange('\x7f', '\b \b') : exchange('x', 'x')));
    await sleep(10);
  }
  await exchange('\x03', PROMPT_END);
  return times;
}

let changes = 0;

async function commit(count) {
  const times = [];
  await exchange('configure terminal\r', PROMPT_END);
  while (times.length < count) {
    await exchange('filter rule-0\r', PROMPT_END);
    await exchange(`target-port ${1 + changes++}\r`, PROMPT_END);
    times.push(await exchange('commit\r', PROMPT_END));
  }
  await exchange('end\r', PROMPT_END);
  return times;
}

await exchange('', PROMPT_END);
console.log('ready');
let number = 0;
for await (const line of jobs) {
  const [name, count] = line.split(' ');
  console.log(JSON.stringify({ job: ++number, times: await { keys, commit }[name](Number(count)) }));
}
