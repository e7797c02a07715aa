/** How much a request may carry. Forms and JSON are read whole, and files are streamed. */
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream/promises';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import type { MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { type Exchange, isForPrograms, isSafe, mediaTypeOf, type ServerEnv } from '../arrival.ts';
import { Refusal, tooLarge } from '../refusal.ts';
import type { Upload } from '../visit.ts';
import { phrase } from '../words/translate.ts';

const LARGEST_BEFORE_LOGIN = 8 * 1024;
const LARGEST_FORM = 512 * 1024;
/** Each command that takes a file has a limit of its own, which is lower. */
const LARGEST_FILE = 2 ** 30;
const DISCARD_FOR_MS = 30_000;

function limitTo(maxSize: number): MiddlewareHandler {
  return bodyLimit({
    maxSize,
    onError() {
      throw tooLarge();
    },
  });
}

const [limitBeforeLogin, limitForm] = [LARGEST_BEFORE_LOGIN, LARGEST_FORM].map(limitTo);

function cutShort(): Refusal {
  return new Refusal('malformed', phrase('What was sent is damaged or cut short. Nothing was changed.'));
}

async function* bounded(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  try {
    for await (const piece of pieces) {
      bytes += piece.length;
      if (bytes > LARGEST_FILE) throw tooLarge();
      yield piece;
    }
  } catch (error) {
    throw error instanceof Refusal ? error : cutShort();
  }
}

function readMultipart(incoming: IncomingMessage): Promise<Upload> {
  return new Promise<Upload>((resolve, reject) => {
    const fields = new URLSearchParams();
    const parser = new Busboy({ headers: incoming.headers as BusboyHeaders, limits: { parts: 1000 } });
    let bytes = 0;
    let fail: (error: Error) => void = reject;
    let hasFile = false;
    incoming.on('data', ({ length }: Buffer) => {
      bytes += length;
      if (bytes <= (hasFile ? LARGEST_FILE : LARGEST_FORM)) return;
      incoming.unpipe(parser);
      fail(tooLarge());
    });
    incoming.on('error', (error) => fail(error));
    parser.on('error', (error) => fail(error as Error));
    parser.on('field', (name, value) => hasFile || fields.append(name, value));
    parser.on('file', (_field, file, name) => {
      // Whoever reads it gets the error. Nobody may yet be reading.
      file.on('error', () => {});
      if (hasFile || !name) return void file.resume();
      hasFile = true;
      fail = (error) => file.destroy(error);
      resolve({ fields, file: { name, pieces: bounded(file) } });
    });
    parser.on('finish', () => resolve({ fields }));
    incoming.pipe(parser);
  }).catch((error) => Promise.reject(error instanceof Refusal ? error : cutShort()));
}

async function uploadOf(c: Exchange): Promise<Upload | undefined> {
  const { incoming } = c.env;
  const type = mediaTypeOf(c);
  if (!isForPrograms(c)) return type === 'multipart/form-data' ? readMultipart(incoming) : undefined;
  if (type === 'application/json' || type?.endsWith('+json')) return undefined;
  const hasBody = Number(c.req.header('content-length')) > 0 || c.req.header('transfer-encoding') !== undefined;
  if (type === undefined && !hasBody) return undefined;
  // A form on another site can send neither this type nor PUT.
  if (type !== 'application/octet-stream' && c.req.method !== 'PUT') {
    throw new Refusal('wrong-type', 'Send "Content-Type: application/json", or "application/octet-stream" for a file.');
  }
  const pieces = bounded(incoming.iterator({ destroyOnReturn: false }));
  return { fields: new URLSearchParams(), file: { name: '', pieces } };
}

/** A browser that is still sending reads no answer, and would show a broken connection in place of the error. */
async function discardRest(incoming: IncomingMessage): Promise<void> {
  if (incoming.complete) return;
  await finished(incoming.unpipe().resume(), { signal: AbortSignal.timeout(DISCARD_FOR_MS) }).catch(() => {});
}

export const takeBody: MiddlewareHandler<ServerEnv> = async (c, next) => {
  if (isSafe(c)) return next();
  if (!c.var.visit) return limitBeforeLogin(c, next);
  if (Number(c.req.header('content-length')) > LARGEST_FILE) throw tooLarge();
  c.set('upload', await uploadOf(c));
  if (!c.var.upload) return limitForm(c, next);
  await next();
  if (!isForPrograms(c)) await discardRest(c.env.incoming);
};
