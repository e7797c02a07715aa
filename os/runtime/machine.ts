/** The Linux machine under the daemon. */
import { constants, readFileSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { isOwnDevice } from '../../drivers/linux/links.ts';
import { readDeviceBytes } from '../../drivers/linux/port-bytes.ts';
import manifest from '../../package.json' with { type: 'json' };
import { quoted } from '../config/plain-text.ts';
import { codeOf } from '../config/store/durable.ts';
import { CommandFailure } from '../features/command.ts';
import type { Machine } from '../features/operations.ts';

/** What boards say when their maker set no serial number. */
const NO_SERIAL_NUMBER = /^(?:0*|none|n\/a|123456789)$|default|to be filled|not |serial/i;

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The daemon's working folder is not that of whoever typed the path. */
function needWholePath(path: string): void {
  if (!isAbsolute(path)) throw new CommandFailure(`Give the whole path of ${quoted(path)}, starting with "/".`);
}

const WRITE_FAULTS: Readonly<Record<string, string>> = {
  EEXIST: 'it exists already. Remove it, or choose another name',
  ENOENT: 'there is no such folder',
  EACCES: 'the daemon may not write there',
  EROFS: 'the daemon may not write there',
  ENOSPC: 'the disk is full',
};

async function createHostFile(path: string, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  needWholePath(path);
  const fail = (error: unknown): never => {
    throw new CommandFailure(`Cannot write ${path}: ${WRITE_FAULTS[codeOf(error) ?? ''] ?? codeOf(error)}.`);
  };
  const handle = await open(path, 'wx', 0o600).catch(fail);
  try {
    for await (const piece of pieces) await handle.appendFile(piece).catch(fail);
  } finally {
    const { size } = await handle.stat().finally(() => handle.close());
    if (size === 0) await rm(path, { force: true });
  }
}

async function readHostFile(path: string, limitBytes: number): Promise<Uint8Array> {
  needWholePath(path);
  // Opening a named pipe would otherwise wait for a writer.
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error) => {
    const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : codeOf(error);
    throw new CommandFailure(`Cannot read ${path}: ${cause}.`);
  });
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) throw new CommandFailure(`${path} is not a file.`);
    if (stats.size > limitBytes) throw new CommandFailure(`${path} is larger than ${limitBytes / 2 ** 20} MB.`);
    return await handle.readFile();
  } finally {
    await handle.close();
  }
}

export const THIS_MACHINE: Machine = {
  version: manifest.version,
  boardSerialNumber: () =>
    ['board_serial', 'product_serial']
      .map((name) => readText(`/sys/class/dmi/id/${name}`).trim())
      .find((serial) => !NO_SERIAL_NUMBER.test(serial)),
  bootId: () => readText('/proc/sys/kernel/random/boot_id').trim(),
  nics: () => [...readDeviceBytes().keys()].filter((name) => name !== 'lo' && !isOwnDevice(name)),
  readFile: readHostFile,
  createFile: createHostFile,
};
