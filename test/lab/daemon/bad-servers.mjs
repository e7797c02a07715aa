// bad-servers.mjs MANNER: a server on every port that the appliance calls, which misbehaves in that manner.
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { createServer } from 'node:net';

const [TCP_PORTS, UDP_PORTS] = [
  [25, 53, 80],
  [37, 53, 123, 514, 51822],
];
let draws = 0;
const noise = (length) => createHash('shake256', { outputLength: length }).update(String(draws++)).digest();
const LINE = Buffer.alloc(1 << 20, '2');

function pour(socket) {
  while (socket.writable && socket.bytesWritten < 1e9 && socket.write(LINE));
}

const { udp, tcp } = {
  silent: { udp: () => [], tcp() {} },
  garbled: {
    // Some start as the question did, so that they pass for its answer.
    udp: (question) =>
      [0, 1, 5, 48, 92, 1400].flatMap((length) => [
        noise(length),
        Buffer.concat([question.subarray(0, 2), noise(length + 5)]),
      ]),
    tcp: (socket) => socket.end(Buffer.concat([Buffer.from('\x1b[2J'), noise(3000), Buffer.from('\r\n')])),
  },
  endless: {
    udp: (question) => Array(200).fill(Buffer.concat([question, noise(60)])),
    tcp: (socket) => pour(socket.on('drain', () => pour(socket))),
  },
}[process.argv[2]];

for (const port of UDP_PORTS) {
  const socket = createSocket('udp4').on('error', () => {});
  socket.bind(port).on('message', (question, from) => {
    console.log(`udp ${port}`);
    for (const answer of udp(question)) socket.send(answer, from.port, from.address);
  });
}
for (const port of TCP_PORTS) createServer((socket) => tcp(socket.on('error', () => {}).resume())).listen(port);
