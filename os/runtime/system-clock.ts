import type { Clock } from '../features/clock.ts';

/** Node runs a timer that is longer than this at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function systemClock(): Clock {
  const started = performance.now();
  return {
    now: Date.now,
    uptime: () => performance.now() - started,
    after(ms, action) {
      let timer: NodeJS.Timeout;
      const wait = (left: number) => {
        const next = left > LONGEST_TIMER_MS ? () => wait(left - LONGEST_TIMER_MS) : action;
        timer = setTimeout(next, Math.min(left, LONGEST_TIMER_MS));
      };
      // Node warns of a negative time, which a caller gets by being late.
      wait(Math.max(ms, 0));
      return () => clearTimeout(timer);
    },
  };
}
