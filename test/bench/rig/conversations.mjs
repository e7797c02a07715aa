// Answered UDP sessions, made no faster than they are answered: `answer` on one host, and on another
// `call ADDRESS COUNT SOURCE...`.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';

const [FIRST_PORT, PORTS] = [20_000, 250];
const PATIENCE_MS = 2000;
const [role, address, count, ...sources] = process.argv.slice(2);

async function answer() {
  for (let port = FIRST_PORT; port < FIRST_PORT + PORTS; port++) {
    const socket = createSocket('udp4').on('message', (bytes, from) => socket.send(bytes, from.port, from.address));
    await once(socket.bind(port), 'listening');
  }
  console.log('listening');
}

/** One session with each of the other host's ports. */
async function callFrom(sourcePort) {
  const socket = createSocket('udp4');
  await once(socket.bind(sourcePort, sources[sourcePort % sources.length]), 'listening');
  await new Promise((resolve) => {
    let answers = 0;
    setTimeout(resolve, PATIENCE_MS);
    socket.on('message', () => ++answers === PORTS && resolve());
    for (let port = FIRST_PORT; port < FIRST_PORT + PORTS; port++) socket.send('?', port, address);
  });
  socket.close();
}

if (role === 'answer') await answer();
else for (let round = 0; round < Number(count) / PORTS; round++) await callFrom(FIRST_PORT + round);
