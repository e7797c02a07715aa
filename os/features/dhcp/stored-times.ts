/** Leases run on the uptime, which never jumps. Only the time of day can carry them over a restart. */
import type { Clock } from '../clock.ts';

export function timeOfDay(uptime: number, clock: Clock): number {
  return clock.now() + uptime - clock.uptime();
}

/**
 * The uptime of a time in a file written at `saved`, or NaN. A clock that has gone back since, as on a board with no
 * battery, tells nothing of how long the appliance was off, so no time is taken to have passed.
 */
export function uptimeOfStored(time: string, saved: string, clock: Clock): number {
  return clock.uptime() + Date.parse(time) - Math.max(clock.now(), Date.parse(saved));
}
