/** Numbers, addresses and times for pages, as the `display` entry asks. */
import {
  type Notation,
  writeAddresses,
  writeDate,
  writeNumber,
  writeRate,
  writeSize,
} from '../../../os/features/display/notation.ts';
import { splitTime } from '../../../os/features/layout.ts';
import { zoneOffsetMs } from '../../../os/features/time/zone.ts';
import type { DeskStanding } from '../../tree/desk/desk.ts';
import type { Browser, Translate } from '../visit.ts';

/** Milliseconds since 1970, or ISO 8601 as commands give it. */
type Time = number | string;

export interface Formats {
  number(value: number, decimals?: number): string;
  size(bytes: number): string;
  rate(bitsPerSecond: number): string;
  /** The two largest units: "2 hours 4 minutes". */
  duration(ms: number): string;
  /** For tables: "2 h 4 min". */
  briefDuration(ms: number): string;
  date(time: Time): string;
  /** "09:00:00". */
  time(time: Time): string;
  dateTime(time: Time): string;
  /** Pads each IPv4 address in the text. Not for a field's value. */
  addresses(text: string): string;
}

const NO_BREAK = '\u00a0';
const RATE_UNITS = ['bit/s', 'kbit/s', 'Mbit/s', 'Gbit/s'].map((unit) => NO_BREAK + unit);
const UNIT_SYMBOLS: Readonly<Record<string, string>> = { day: 'd', hour: 'h', minute: 'min', second: 's' };

function spokenUnit(t: Translate, count: number, unit: string): string {
  if (unit === 'day') return t('{count} day|{count} days', { count });
  if (unit === 'hour') return t('{count} hour|{count} hours', { count });
  if (unit === 'minute') return t('{count} minute|{count} minutes', { count });
  return t('{count} second|{count} seconds', { count });
}

function largestUnits(ms: number, write: (count: number, unit: string) => string): string {
  return splitTime(ms)
    .filter(([count], index) => index === 0 || (index === 1 && count > 0))
    .map(([count, unit]) => write(count, unit))
    .join(' ');
}

export function formatsFor(
  { display, timezone }: Pick<DeskStanding, 'display' | 'timezone'>,
  { language, t }: Pick<Browser, 'language' | 't'>,
): Formats {
  const notation = display as unknown as Notation;
  // A row often has the date and the time of one instant, and finding a zone's offset is slow.
  let latest: { readonly time: Time; readonly iso: string } | undefined;
  const local = (time: Time) => {
    if (latest?.time === time) return latest.iso;
    const instant = new Date(time).getTime();
    latest = { time, iso: new Date(instant + zoneOffsetMs(timezone, instant)).toISOString() };
    return latest.iso;
  };
  const date = (time: Time) =>
    notation.date === 'full' && language !== 'en'
      ? new Date(local(time)).toLocaleDateString(language, { dateStyle: 'long', timeZone: 'UTC' })
      : writeDate(local(time).slice(0, 10), notation);
  const timeOfDay = (time: Time) => local(time).slice(11, 19);
  return {
    number: (value, decimals) => writeNumber(value, notation, decimals),
    size: (bytes) => writeSize(bytes, notation, NO_BREAK),
    rate: (bitsPerSecond) => writeRate(bitsPerSecond, notation, RATE_UNITS),
    duration: (ms) => largestUnits(ms, (count, unit) => spokenUnit(t, count, unit)),
    briefDuration: (ms) => largestUnits(ms, (count, unit) => `${count}${NO_BREAK}${UNIT_SYMBOLS[unit]}`),
    date,
    time: timeOfDay,
    dateTime: (time) => `${date(time)} ${timeOfDay(time)}`,
    addresses: (text) => writeAddresses(text, notation),
  };
}
