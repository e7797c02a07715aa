/** Where an upgrade file comes from: the disk's FAT partition, a URL, or an upload. */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { quoted } from '../../config/plain-text.ts';
import { fieldsOf, textOf } from '../../services/link.ts';
import { formatIpv4, type Ipv4 } from '../../wire/address.ts';
import { CommandFailure } from '../command.ts';
import type { ServicesAccess } from '../running.ts';

export const PIECE_BYTES = 2 ** 20;
const MOST_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface Source {
  /** For the log: without a URL's password or query. */
  readonly label: string;
  /** Whether it is cheap to read twice. */
  readonly isLocal: boolean;
  read(): AsyncIterable<Buffer>;
}

export interface Network {
  /** Reaches the services process. */
  readonly call: ServicesAccess['call'];
  resolve(host: string): Promise<Ipv4[]>;
}

export function isUrl(place: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\/\//i.test(place);
}

export async function fileSource(name: string, bootFolder: string | undefined): Promise<Source> {
  if (!bootFolder) throw new CommandFailure("The disk's FAT partition cannot be read. Give a URL instead.");
  // Joined to "/" first, so that no ".." leads out of the partition.
  const path = join(bootFolder, join('/', name.replaceAll('\\', '/')));
  if (!(await stat(path).catch(() => undefined))?.isFile()) {
    throw new CommandFailure(`The disk's ASHLAR partition has no file ${quoted(name)}. Copy it there, or give a URL.`);
  }
  return { label: name, isLocal: true, read: () => createReadStream(path, { highWaterMark: PIECE_BYTES }) };
}

/** It is written as it arrives, since the box may have less memory than the file. */
export function uploadSource(file: AsyncIterable<Uint8Array>): Source {
  async function* read() {
    for await (const piece of file) yield Buffer.from(piece.buffer, piece.byteOffset, piece.length);
  }
  return { label: 'an upload', isLocal: false, read };
}

function webUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url && ['http:', 'https:'].includes(url.protocol)) return url;
  throw new CommandFailure(`${quoted(text)} is not an http or https URL.`);
}

function cannotFetch(url: URL, cause: string): CommandFailure {
  return new CommandFailure(`Cannot fetch the upgrade from ${url.host}: ${cause}.`);
}

async function request(first: URL, { call, resolve }: Network): Promise<void> {
  let url = first;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const address = formatIpv4((await resolve(url.hostname))[0]);
    const answer = await call('download.open', { url: url.href, address }).catch((error: Error) => {
      throw cannotFetch(url, `${error.message}. Check the URL, and that the appliance can ping that host`);
    });
    const { status, location } = fieldsOf(answer);
    if (status === 200) return;
    if (!REDIRECTS.includes(Number(status)) || !location) throw cannotFetch(url, `it answered ${Number(status)}`);
    url = webUrl(textOf(location), url);
  }
  throw cannotFetch(first, 'it redirects too often');
}

/** The services process fetches it, so that the connection passes the filters and meets no privilege. */
export function urlSource(text: string, network: Network, signal: AbortSignal): Source {
  const url = webUrl(text);
  const close = () => network.call('download.close').catch(() => {});
  async function* read() {
    signal.addEventListener('abort', close);
    try {
      await request(url, network);
      for (;;) {
        const piece = await network.call('download.read').catch((error: Error) => {
          throw cannotFetch(url, `the download broke off (${error.message})`);
        });
        if (piece === '') return;
        yield Buffer.from(textOf(piece), 'base64');
      }
    } finally {
      signal.removeEventListener('abort', close);
      await close();
    }
  }
  return { label: url.origin + url.pathname, isLocal: false, read };
}
