// caller.mjs ADDRESS PORT: twenty times a second, a short TCP or UDP exchange with an echo server. One TCP connection
// stays open throughout. Each line of input is answered with the counts so far.
import { createSocket } from 'node:dgram';
import { connect } from 'node:net';

const [host, port] = [process.argv[2], Number(process.argv[3])];
const PATIENCE_MS = 20_000;
const ROUNDS = 5;
const counts = { done: 0, failed: 0, longBytes: 0, longBroken: false };

function byTcp(isReset) {
  let left = ROUNDS;
  const socket = connect(port, host).setTimeout(PATIENCE_MS, () => socket.destroy());
  socket.on('error', () => {}).on('close', () => counts[left <= 0 ? 'done' : 'failed']++);
  socket.on('data', () => (--left > 0 ? socket.write('more') : socket[isReset ? 'resetAndDestroy' : 'end']()));
  socket.write('hello');
}

function byUdp() {
  let left = ROUNDS;
  const socket = createSocket('udp4').on('error', () => {});
  const finish = (outcome) => {
    clearTimeout(timer);
    counts[outcome]++;
    socket.close();
  };
  const timer = setTimeout(finish, PATIENCE_MS, 'failed');
  socket.on('message', () => (--left > 0 ? socket.send('more', port, host) : finish('done')));
  socket.send('hello', port, host);
}

const long = connect(port, host).on('error', () => {});
long.on('data', (bytes) => (counts.longBytes += bytes.length)).on('close', () => (counts.longBroken = true));

let turn = 0;
setInterval(() => {
  long.write(Buffer.alloc(4000));
  if (++turn % 2) byUdp();
  else byTcp(turn % 6 === 0);
}, 50);
process.stdin.on('data', () => console.log(JSON.stringify(counts))).on('end', () => process.exit());
