import { setTimeout as sleep } from 'node:timers/promises';

/** Generous, as the machine may be busy. Nothing waits this long unless it is about to fail. */
export const PATIENCE_MS = 30_000;

type Falsy = false | 0 | '' | null | undefined;

/** Polls until `look` gives something truthy, and returns it. `what` completes "gave up waiting for". */
export async function until<T>(
  what: string,
  look: () => T | Falsy | Promise<T | Falsy>,
  timeoutMs = PATIENCE_MS,
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (let pauseMs = 10; ; pauseMs = Math.min(pauseMs * 2, 250)) {
    const seen = await look();
    if (seen) return seen;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what} after ${timeoutMs / 1000} s`);
    await sleep(pauseMs);
  }
}
