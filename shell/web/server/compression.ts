/** Compresses text that is all there. A stream goes as it comes, since a compressor would hold its lines back. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip, gzipSync } from 'node:zlib';
import type { MiddlewareHandler } from 'hono';
import { parseAccept } from 'hono/utils/accept';
import type { ServerEnv } from '../arrival.ts';
import { wholeTextOf } from '../whole-text.ts';

const COMPRESSIBLE = /^(text\/(?!event-stream)|application\/(json|javascript)|image\/svg)/;
const SMALLEST_WORTHWHILE = 1024;
/** Below this, handing it to another thread costs more than compressing it. */
const SMALLEST_HANDED_OVER = 128 * 1024;
/** Quicker than the usual 6, for a few more bytes. */
const EFFORT = { level: 4 };
/** For large text, in pieces so large that the two threads seldom change hands. */
const LEAST_EFFORT = { level: 1, chunkSize: 256 * 1024 };

function compressed(bytes: Uint8Array): Uint8Array | Promise<Uint8Array> {
  return bytes.length < SMALLEST_HANDED_OVER ? gzipSync(bytes, EFFORT) : promisify(gzip)(bytes, LEAST_EFFORT);
}

type Reader = ReadableStreamDefaultReader<Uint8Array>;
type Reading = ReturnType<Reader['read']>;

function acceptsGzip(header = ''): boolean {
  return parseAccept(header).some(({ type, q }) => type.toLowerCase() === 'gzip' && q > 0);
}

/** The stream again, with what has been taken from it put back. */
function resumed(reader: Reader, taken: Reading[]): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await (taken.shift() ?? reader.read());
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
}

async function wholeOrStream(body: ReadableStream<Uint8Array>): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  const reader = body.getReader();
  const taken = [reader.read(), reader.read()];
  const [first, second] = (await Promise.race([Promise.all(taken), nextTurn()])) ?? [];
  return second?.done ? (first?.value ?? new Uint8Array()) : resumed(reader, taken);
}

export const compress: MiddlewareHandler<ServerEnv> = async (c, next) => {
  await next();
  const { status, headers } = c.res;
  if (!COMPRESSIBLE.test(headers.get('content-type') ?? '') || headers.has('content-encoding')) return;
  headers.append('vary', 'Accept-Encoding');
  if (!acceptsGzip(c.req.header('accept-encoding'))) return;
  const text = wholeTextOf(c.res);
  let body = text === undefined ? c.res.body && (await wholeOrStream(c.res.body)) : Buffer.from(text);
  if (body instanceof Uint8Array && body.length >= SMALLEST_WORTHWHILE) {
    body = await compressed(body);
    headers.set('content-encoding', 'gzip');
    headers.delete('content-length');
  }
  // Given a response in place of another, Hono would copy the old one's headers over it.
  c.res = undefined;
  c.res = new Response(body, { status, headers });
};
