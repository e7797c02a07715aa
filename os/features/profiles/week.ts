/** The weekly grid. It follows the clock on the wall, so an hour that summer time skips or repeats is so here too. */
import type { Hours } from '../../config/values/hours.ts';
import { MINUTE_MS } from '../clock.ts';
import { zoneOffsetMs } from '../time/zone.ts';

const MINUTES_A_DAY = 24 * 60;
const MINUTES_A_WEEK = 7 * MINUTES_A_DAY;
/** 1 January 1970 was a Thursday. */
const FIRST_MINUTE = 3 * MINUTES_A_DAY;

/** Minutes since Monday's midnight. */
export function minuteOfWeek(zone: string, time: number): number {
  return (Math.floor((time + zoneOffsetMs(zone, time)) / MINUTE_MS) + FIRST_MINUTE) % MINUTES_A_WEEK;
}

export function isWithin(periods: readonly Hours[], minute: number): boolean {
  return periods.some(({ days, from, to }) => {
    const length = to > from ? to - from : to + MINUTES_A_DAY - from;
    return days.some((day) => (minute - day * MINUTES_A_DAY - from + MINUTES_A_WEEK) % MINUTES_A_WEEK < length);
  });
}
