/** A date and time as typed after `clock set`, in ISO's order or Cisco's. */
import { TEXT_SHAPE, type ValueType } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import type { Scanner } from '../../config/scanner.ts';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const FORMS = 'Write one like 2026-03-29 14:30, or 14:30:00 29 March 2026.';

export interface Moment {
  /** The date's midnight, as if in UTC. Absent: today. */
  readonly date?: number;
  readonly sinceMidnightMs: number;
  readonly isUtc: boolean;
}

function parseDate(text: string, scanner: Scanner): number {
  const [, year, month, day] = /^(\d{4})-(\d\d?)-(\d\d?)$/.exec(text) ?? spokenDate(text) ?? [];
  if (year === undefined) scanner.fail(`${quoted(text)} is not a date. ${FORMS}`);
  const date = new Date(Date.UTC(Number(year), Number(month) - 1, Number(day)));
  const exists = date.getUTCMonth() === Number(month) - 1 && date.getUTCDate() === Number(day);
  return exists ? date.getTime() : scanner.fail(`The calendar has no ${quoted(text)}.`);
}

/** "29 mar 2026" or "march 29 2026", in the shape of a match of the ISO form. */
function spokenDate(text: string): string[] | undefined {
  const [, day, name, year] = /^(\d\d?) ([a-z]{3,}) (\d{4})$/.exec(text.replace(/^([a-z]+) (\d+)/, '$2 $1')) ?? [];
  const month = MONTHS.findIndex((whole) => whole.startsWith(name));
  return month < 0 ? undefined : [text, year, String(month + 1), day];
}

export const moment: ValueType<Moment> = {
  syntax: '[DATE] HH:MM[:SS] [utc]',
  shape: TEXT_SHAPE,
  examples: ['2026-03-29 14:30', '14:30:00 29 March 2026', '14:30 utc'],
  read(scanner) {
    scanner.expect({ kind: 'value', placeholder: '[DATE] HH:MM[:SS]', help: 'Such as 2026-03-29 14:30, in the zone' });
    scanner.need('a date and time');
    const written = scanner.take(scanner.rest.length).trim();
    const words = written
      .toLowerCase()
      .replace(/(?<=\d)t(?=\d)/, ' ')
      .replace(/(?<=\d)(\.\d+)?z$/, ' utc')
      .split(/[\s,]+/);
    const time = words.find((word) => word.includes(':')) ?? '';
    const [, hour, minute, second = 0] = /^([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/.exec(time) ?? [];
    if (hour === undefined) scanner.fail(`${quoted(written)} has no time of day from 0:00 to 23:59:59. ${FORMS}`);
    const date = words.filter((word) => word !== time && word !== 'utc').join(' ');
    return {
      date: date === '' ? undefined : parseDate(date, scanner),
      sinceMidnightMs: ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000,
      isUtc: words.includes('utc'),
    };
  },
  print({ date, sinceMidnightMs, isUtc }) {
    const iso = new Date((date ?? 0) + sinceMidnightMs).toISOString();
    return `${iso.slice(date === undefined ? 11 : 0, 19).replace('T', ' ')}${isUtc ? ' utc' : ''}`;
  },
};
