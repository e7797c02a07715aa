/** Bytes by calendar day and month. Counts are filed under their dates, so a clock that is set moves and erases none. */
import * as is from '../../config/store/shape.ts';
import { DAY_MS, isSet } from '../clock.ts';
import { zoneOffsetMs } from '../time/zone.ts';

/** Two are shown. The others let the true ones outlast a spell with a wrong clock. */
const PERIODS_KEPT = 5;

/** A day as "2026-02-28" and a month as "2026-02". */
export interface Dates {
  readonly today: string;
  readonly yesterday: string;
  readonly thisMonth: string;
  readonly lastMonth: string;
}

/** Nothing while the clock is not set. */
export function datesAt(time: number, zone: string): Dates | undefined {
  if (!isSet(time)) return undefined;
  const local = new Date(time + zoneOffsetMs(zone, time));
  const dayOf = (daysAgo: number) => new Date(local.getTime() - daysAgo * DAY_MS).toISOString().slice(0, 10);
  const [today, lastMonthsEnd] = [dayOf(0), dayOf(local.getUTCDate())];
  return { today, yesterday: dayOf(1), thisMonth: today.slice(0, 7), lastMonth: lastMonthsEnd.slice(0, 7) };
}

export function msToMidnight(time: number, zone: string): number {
  return DAY_MS - ((time + zoneOffsetMs(zone, time)) % DAY_MS);
}

/** The period that was last added to comes last. */
type Periods = Record<string, number>;

export interface StoredUsage {
  readonly days: Periods;
  readonly months: Periods;
  /** Counted while the clock was not set. */
  readonly undated: number;
}

export const STORED_USAGE = is.fields({ days: is.byName(is.count), months: is.byName(is.count), undated: is.count });

function addTo(periods: Map<string, number>, date: string, bytes: number): void {
  const sum = (periods.get(date) ?? 0) + bytes;
  periods.delete(date);
  periods.set(date, sum);
  if (periods.size > PERIODS_KEPT) periods.delete([...periods.keys()][0]);
}

export class Usage {
  readonly #days: Map<string, number>;
  readonly #months: Map<string, number>;
  #undated: number;

  constructor(stored?: StoredUsage) {
    this.#days = new Map(Object.entries(stored?.days ?? {}));
    this.#months = new Map(Object.entries(stored?.months ?? {}));
    this.#undated = stored?.undated ?? 0;
  }

  /** What was counted without a date goes to the first day that is known. */
  add(bytes: number, dates: Dates | undefined): void {
    this.#undated += bytes;
    if (!dates || this.#undated === 0) return;
    addTo(this.#days, dates.today, this.#undated);
    addTo(this.#months, dates.thisMonth, this.#undated);
    this.#undated = 0;
  }

  report(dates: Dates | undefined) {
    const bytesIn = (periods: Map<string, number>, date?: string) => (date ? (periods.get(date) ?? 0) : null);
    return {
      todayBytes: bytesIn(this.#days, dates?.today),
      yesterdayBytes: bytesIn(this.#days, dates?.yesterday),
      thisMonthBytes: bytesIn(this.#months, dates?.thisMonth),
      lastMonthBytes: bytesIn(this.#months, dates?.lastMonth),
    };
  }

  get stored(): StoredUsage {
    return { days: Object.fromEntries(this.#days), months: Object.fromEntries(this.#months), undated: this.#undated };
  }
}
