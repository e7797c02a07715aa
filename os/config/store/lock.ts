/**
 * One daemon to a state folder. The lock is flock(2) on the folder itself: the kernel drops it when the process dies,
 * however it dies; it is the same lock in every namespace; and it needs no write to the disk.
 */
import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from './durable.ts';

/** A daemon that was just killed holds its lock until the kernel has taken it apart. */
const ATTEMPTS = 15;
const RETRY_MS = 100;

/** Node has no flock call. The lock belongs to the open file, so it stays with us after the program that took it ends. */
function tryLock(descriptor: number): boolean {
  const { status, error, stderr } = spawnSync('flock', ['-n', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
  });
  if (error) throw new StoreError(`cannot run flock (${error.message}). Install util-linux.`);
  if (stderr.length > 0) throw new StoreError(`cannot lock the state folder: ${stderr.toString().trim()}`);
  return status === 0;
}

/** Returns a function that gives the lock up. */
export async function lockFolder(folder: string): Promise<() => void> {
  const descriptor = openSync(folder, 'r');
  try {
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      if (tryLock(descriptor)) return () => closeSync(descriptor);
      await sleep(RETRY_MS);
    }
    throw new StoreError(`another Ashlar is running on ${folder}. Stop it, or give this one its own --state folder.`);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}
