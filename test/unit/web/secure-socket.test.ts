import { once } from 'node:events';
import { createServer } from 'node:http';
import { get } from 'node:https';
import { createServer as listener } from 'node:net';
import { text } from 'node:stream/consumers';
import { createSecureContext, TLSSocket } from 'node:tls';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../../../os/features/web/self-signed.ts';
import { SecureSocket } from '../../../shell/web/server/secure-socket.ts';

const { key, chain } = selfSigned(['wall.example'], [], Date.now());
const secureContext = createSecureContext({ key, cert: chain });

/** Answers a HEAD request, whose end has nothing left to send. Returns how many empty writes reached Node's TLS. */
async function emptyWritesOf(secure) {
  let empty = 0;
  const server = createServer((_, response) => {
    response.writeHead(200, { 'content-length': 2 }).flushHeaders();
    setImmediate(() => response.end('ok'));
  });
  const closed = [];
  const port = listener((socket) => {
    const stream = secure(socket);
    const write = stream._writeGeneric;
    stream._writeGeneric = (isList, data, ...rest) => {
      if (isList ? data.every(({ chunk }) => chunk.length === 0) : data.length === 0) empty++;
      return write.call(stream, isList, data, ...rest);
    };
    closed.push(once(stream, 'finish'));
    server.emit('connection', stream);
  });
  await once(port.listen(0, '127.0.0.1'), 'listening');
  const options = {
    host: '127.0.0.1',
    port: port.address().port,
    ca: chain,
    servername: 'wall.example',
    agent: false,
    method: 'HEAD',
  };
  const [response] = await once(get(options), 'response');
  assert.is(await text(response), '');
  await Promise.all(closed);
  port.close();
  return empty;
}

test("no empty write reaches Node's TLS, as one does on a plain socket", async () => {
  assert.ok((await emptyWritesOf((socket) => new TLSSocket(socket, { isServer: true, secureContext }))) > 0);
  assert.is(await emptyWritesOf((socket) => new SecureSocket(socket, secureContext)), 0);
});

test.run();
