/**
 * Each of the daemon's two threads watches the other. A hung thread cannot be stopped cleanly, so the process ends as
 * in a crash, and whatever started it starts the next, which takes the cached sessions over.
 */
import { write } from 'node:fs';

export const ASK_EVERY_MS = 5000;
const LAST_WORDS_MS = 1000;

/** Well within the minute for which the cache carries sessions without the packet thread. */
export const PACKET_THREAD = { name: 'packet thread', patienceMs: 30_000 };
/** Traffic flows meanwhile, but no lease is renewed and no profile ends. */
export const MAIN_THREAD = { name: 'main thread', patienceMs: 60_000 };

export class StallWatch {
  readonly #watched: typeof PACKET_THREAD;
  #lastLook = performance.now();
  #silentMs = 0;

  constructor(watched: typeof PACKET_THREAD) {
    this.#watched = watched;
  }

  heard(): void {
    this.#silentMs = 0;
  }

  /** A pause of the watcher's own, as when the whole process was stopped, is not held against the other thread. */
  look(): void {
    const now = performance.now();
    this.#silentMs += Math.min(now - this.#lastLook, ASK_EVERY_MS);
    this.#lastLook = now;
    if (this.#silentMs > this.#watched.patienceMs) this.#giveUp();
  }

  #giveUp(): void {
    const { name, patienceMs } = this.#watched;
    // On another thread, since a standard error that nobody reads may be the very cause.
    write(2, `ashlar: the ${name} has hung for ${patienceMs / 1000} s, so the daemon ends\n`, () => {});
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, LAST_WORDS_MS);
    process.kill(process.pid, 'SIGKILL');
  }
}
