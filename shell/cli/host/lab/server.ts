/**
 * What a lab host serves, run as `lab-server.js PORT...`. Port 80 is a web page, and any other TCP port greets its
 * caller. Each says who answered and which address the caller seemed to have, which shows the path and any NAT.
 */
import { createServer as createWebServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { hostname } from 'node:os';

function greeting({ remoteAddress = '' }: Socket): string {
  return `This is ${hostname()}. You are ${remoteAddress.replace(/^::ffff:/, '')}\n`;
}

function listen(port: number): Promise<void> {
  const server =
    port === 80
      ? createWebServer((request, response) => response.end(greeting(request.socket)))
      : createServer((socket) => socket.on('error', () => {}).end(greeting(socket)));
  return new Promise((resolve) => server.listen(port, resolve));
}

await Promise.all(process.argv.slice(2).map(Number).map(listen));
console.log('serving');
