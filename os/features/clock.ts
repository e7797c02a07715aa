/** Time, as the daemon's main thread is given it, so that a test can run a week in a millisecond. */

export type Cancel = () => void;

export interface Clock {
  /** The time of day, in milliseconds since 1970. It may jump, so never measure with it. */
  now(): number;
  /** Milliseconds since the daemon started. It never jumps, and timers follow it. */
  uptime(): number;
  after(ms: number, action: () => void): Cancel;
}

/** Resolves early if the signal aborts. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(ms, wake);
    if (signal?.aborted) wake();
    else signal?.addEventListener('abort', wake);
  });
}
