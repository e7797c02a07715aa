/** Fetches one file at a time for the daemon, which pulls it piece by piece. Nothing here is trusted. */
import { once } from 'node:events';
import * as http from 'node:http';
import { isIP } from 'node:net';
import { fieldsOf, textOf } from '../link.ts';

const SILENCE_MS = 30_000;
/** As base 64, a piece must fit in one message of the link. */
const PIECE_BYTES = 256 * 1024;

let current: { readonly request: http.ClientRequest; pieces?: AsyncIterator<Buffer> } | undefined;

async function* piecesOf(response: http.IncomingMessage): AsyncGenerator<Buffer> {
  let gathered: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    gathered.push(chunk);
    length += chunk.length;
    if (length < PIECE_BYTES) continue;
    yield Buffer.concat(gathered);
    [gathered, length] = [[], 0];
  }
  yield Buffer.concat(gathered);
}

export function close(): void {
  current?.request.destroy();
  current = undefined;
}

/** The daemon has looked the host's name up. */
export async function open(argument: unknown) {
  close();
  const fields = fieldsOf(argument);
  const url = new URL(textOf(fields.url));
  const { get } = url.protocol === 'https:' ? await import('node:https') : http;
  const request = get(url, {
    hostname: textOf(fields.address),
    servername: isIP(url.hostname) ? undefined : url.hostname,
    headers: { host: url.host },
    agent: false,
    timeout: SILENCE_MS,
  });
  const download: typeof current = { request };
  current = download;
  request.on('timeout', () => request.destroy(new Error(`no answer for ${SILENCE_MS / 1000} s`)));
  // Without a listener, Node would close the connection and tell nobody.
  request.on('upgrade', (_, socket) => {
    socket.destroy();
    request.emit('error', new Error('it answered in another protocol'));
  });
  // Once there is a response, its reader hears of any fault.
  request.on('error', () => {});
  const [response]: http.IncomingMessage[] = await once(request, 'response');
  download.pieces = piecesOf(response);
  return { status: response.statusCode, location: response.headers.location };
}

/** Empty at the end. */
export async function read(): Promise<string> {
  if (!current?.pieces) throw new Error('the services were restarted');
  const { value } = await current.pieces.next();
  return value?.toString('base64') ?? '';
}
