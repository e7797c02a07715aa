/** Writing a file so that a power cut at any instant leaves its old content or its new, whole. */
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

export const TEMPORARY_SUFFIX = '.tmp';
const OWNER_ONLY_FILE = 0o600;
const OWNER_ONLY_FOLDER = 0o700;

/** A failure of the state folder, with a message fit for the user. */
export class StoreError extends Error {}

const CAUSES: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full. Free some space and try again',
  EDQUOT: 'the disk quota is used up. Free some space and try again',
  EROFS: 'the disk is read-only. Mount it for writing and try again',
  EACCES: 'permission is denied. Run as its owner',
  EPERM: 'permission is denied. Run as its owner',
  EIO: 'the disk reports an input/output fault',
  ENOTDIR: 'it is not a folder',
  EEXIST: 'it is not a folder',
};

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

export function cannotWrite(folder: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  return new StoreError(`cannot write to ${folder}: ${CAUSES[codeOf(error) ?? ''] ?? (error as Error).message}.`);
}

/** A new, renamed or removed file is on the disk only once its folder is. */
export async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

/** A folder that is already there keeps its mode, as it may serve others too. */
export async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(resolve(folder), { recursive: true, mode: OWNER_ONLY_FOLDER });
  if (first === undefined) return;
  for (let made = resolve(folder); made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Content that is on the disk, but not yet under its name. */
export interface StagedFile {
  publish(): Promise<void>;
  discard(): Promise<void>;
}

export async function stageFile(path: string, content: string): Promise<StagedFile> {
  const temporary = path + TEMPORARY_SUFFIX;
  // One that cannot be removed now is swept up at the next start.
  const discard = () => rm(temporary, { force: true }).catch(() => {});
  const giveUp = async (error: unknown) => {
    await discard();
    throw cannotWrite(dirname(path), error);
  };
  await writeAndSync(temporary, content).catch(giveUp);
  return {
    publish: () =>
      rename(temporary, path)
        .then(() => syncFolder(dirname(path)))
        .catch(giveUp),
    discard,
  };
}

export async function writeDurably(path: string, content: string): Promise<void> {
  await (await stageFile(path, content)).publish();
}

async function writeAndSync(path: string, content: string): Promise<void> {
  await makeFolder(dirname(path));
  const handle = await open(path, 'w', OWNER_ONLY_FILE);
  try {
    await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
}
