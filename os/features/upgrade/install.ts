/** Writes an upgrade into the idle slot. Whatever stops it leaves that slot unable to boot, and the other untouched. */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { CommandFailure } from '../command.ts';
import type { BootImage } from './boot-image.ts';
import { EMPTY, OPENING_BYTES, type Slot } from './slot.ts';
import { PIECE_BYTES, type Source } from './sources.ts';
import { HEADING_BYTES, type Manifest, readHeading } from './upgrade-file.ts';

/** Keeps what waits for a slow stick small, on a box with little memory. */
const SYNC_BYTES = 8 * 2 ** 20;

export interface Onlooker {
  readonly signal: AbortSignal;
  print(text: string): Promise<void>;
}

type Consume = (piece: Buffer, offset: number, manifest: Manifest) => Promise<void>;

function damaged(how: string): CommandFailure {
  return new CommandFailure(`The upgrade file is damaged: ${how}. Fetch or copy it again.`);
}

/** Passes on the archive, once the heading is known to be signed. Resolves only if all of it was as signed. */
async function readVerified(source: Source, publicKey: string, signal: AbortSignal, consume?: Consume) {
  const hash = createHash('sha256');
  let manifest: Manifest | undefined;
  let start = Buffer.alloc(0);
  let offset = 0;
  for await (let piece of source.read()) {
    signal.throwIfAborted();
    if (!manifest) {
      start = Buffer.concat([start, piece]);
      if (start.length < HEADING_BYTES) continue;
      manifest = readHeading(start.subarray(0, HEADING_BYTES), publicKey);
      piece = start.subarray(HEADING_BYTES);
    }
    if (offset + piece.length > manifest.sizeBytes) throw damaged('it is too long');
    hash.update(piece);
    if (piece.length > 0) await consume?.(piece, offset, manifest);
    offset += piece.length;
  }
  manifest ??= readHeading(start, publicKey);
  if (offset < manifest.sizeBytes) throw damaged(`it ends after ${offset} of ${manifest.sizeBytes} bytes`);
  if (hash.digest('hex') !== manifest.sha256) throw damaged('its checksum is wrong');
  return manifest;
}

async function writeAt(disk: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await disk.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

/**
 * GRUB finds the status by its name, so a header that is not yet verified could lead it to a status further on. The
 * slot keeps its own opening, which says "empty", until all the rest is known to be as signed.
 */
async function write(source: Source, image: BootImage, { signal, print }: Onlooker): Promise<Manifest> {
  const { idle } = image;
  const disk = await open(idle.device, 'r+');
  const opening = Buffer.alloc(OPENING_BYTES);
  const consume: Consume = async (piece, offset, { version, built, sizeBytes }) => {
    if (offset === 0) {
      await print(`Writing Ashlar ${version}, built ${built}, to slot ${idle.name}.`);
      await idle.setStatus(EMPTY);
    }
    const heldBack = offset < OPENING_BYTES ? piece.copy(opening, offset) : 0;
    await writeAt(disk, piece.subarray(heldBack), offset + heldBack);
    const end = offset + piece.length;
    if (Math.floor(end / SYNC_BYTES) === Math.floor(offset / SYNC_BYTES)) return;
    await disk.sync();
    await print(`${Math.floor((100 * end) / sizeBytes)}%`);
  };
  try {
    const manifest = await readVerified(source, image.publicKey(), signal, consume);
    await disk.sync();
    await writeAt(disk, opening, 0);
    await disk.sync();
    return manifest;
  } finally {
    await disk.close();
  }
}

/** Linux forgets what it has cached of a device once nobody has it open, so this reads the disk itself. */
async function readBack(slot: Slot, { sizeBytes, sha256 }: Manifest): Promise<void> {
  const hash = createHash('sha256');
  for await (const piece of createReadStream(slot.device, { end: sizeBytes - 1, highWaterMark: PIECE_BYTES })) {
    hash.update(piece);
  }
  if (hash.digest('hex') === sha256) return;
  throw new CommandFailure(`Slot ${slot.name} does not read back as it was written. The disk is failing: replace it.`);
}

export async function install(source: Source, image: BootImage, onlooker: Onlooker): Promise<Manifest> {
  try {
    // A bad file then does not even cost the version that the idle slot holds.
    if (source.isLocal) await readVerified(source, image.publicKey(), onlooker.signal);
    const manifest = await write(source, image, onlooker);
    await onlooker.print('Reading it back.');
    await readBack(image.idle, manifest);
    return manifest;
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new CommandFailure(code === 'ENOSPC' ? 'The upgrade is too large for a slot.' : `The disk failed (${code}).`);
  }
}
