/** Time, as the daemon's main thread is given it, so that a test can run a week in a millisecond. */

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

export type Cancel = () => void;

export interface Clock {
  /** The time of day, in milliseconds since 1970. It may jump, so never measure with it. */
  now(): number;
  /** Milliseconds since the daemon started. It never jumps, and timers follow it. */
  uptime(): number;
  after(ms: number, action: () => void): Cancel;
}

/** The daemon's own clock. Running parts get only the reading side of it. */
export interface SettableClock extends Clock {
  /** How far it is ahead of the machine's. */
  readonly offsetMs: number;
  /** With nothing, it follows the machine's again. Resolves to whether the change will outlast a restart. */
  set(time: number | undefined): Promise<boolean>;
}

/** Ashlar is younger than this, so a clock that shows less has never been set or has lost its battery. */
export const EARLIEST_TIME = Date.UTC(2025, 0);

export function isSet(time: number): boolean {
  return time >= EARLIEST_TIME;
}

export const LATEST_TIME = Date.UTC(2200, 0);

/** Whether the clock may be set to this. */
export function isPlausible(time: number): boolean {
  return isSet(time) && time < LATEST_TIME;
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
