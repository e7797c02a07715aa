// UDP sessions that are answered often enough to be cached both ways, made no faster than that: `answer` on one host, and on another
// `call ADDRESS COUNT SOURCE...`.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';

const [FIRST_PORT, PORTS] = [20_000, 250];
const PATIENCE_MS = 10_000;
const EXCHANGES = 2;
const [role, address, count, ...sources] = process.argv.slice(2);

async function answer() {
  for (let port = FIRST_PORT; port < FIRST_PORT + PORTS; port++) {
    const socket = createSocket('udp4').on('message', (bytes, from) => socket.send(bytes, from.port, from.address));
    await once(socket.bind(port), 'listening');
  }
  console.log('listening');
}

function exchange(socket) {
  return new Promise((resolve) => {
    let answers = 0;
    setTimeout(resolve, PATIENCE_MS).unref();
    socket.removeAllListeners('message').on('message', () => ++answers === PORTS && resolve());
    for (let port = FIRST_PORT; port < FIRST_PORT + PORTS; port++) socket.send('?', port, address);
  });
}

/** One session with each of the other host's ports. */
async function callFrom(sourcePort) {
  const socket = createSocket('udp4');
  await once(socket.bind(sourcePort, sources[sourcePort % sources.length]), 'listening');
  for (let round = 0; round < EXCHANGES; round++) await exchange(socket);
  socket.close();
}

if (role === 'answer') await answer();
else for (let round = 0; round < Number(count) / PORTS; round++) await callFrom(FIRST_PORT + round);
