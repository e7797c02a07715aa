/** Days of the week and times of day. */
import { TEXT_SHAPE, type ValueType, word } from '../grammar.ts';
import { quoted } from '../plain-text.ts';
import type { Scanner } from '../scanner.ts';
import { closestWord, didYouMean } from '../suggestion.ts';
import { spansOf } from './numbers.ts';

const DAY_NAMES = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
const DAYS = DAY_NAMES.map((name) => name.slice(0, 3));
const MINUTES_A_DAY = 24 * 60;

export interface Hours {
  /** On which the period starts, ascending. Monday is 0. */
  readonly days: readonly number[];
  /** Minutes after midnight. */
  readonly from: number;
  /** Excluded, and at most 1440. When less than `from`, it is on the next day. */
  readonly to: number;
}

function parseDay(text: string, scanner: Scanner): number {
  const day = text.length < 3 ? -1 : DAY_NAMES.findIndex((name) => name.startsWith(text.toLowerCase()));
  if (day >= 0) return day;
  const meant = didYouMean(closestWord(text, [...DAYS, ...DAY_NAMES]));
  return scanner.fail(`${quoted(text)} is not a day.${meant || ` The days are ${DAYS.join(', ')}.`}`);
}

function parseTime(text: string, scanner: Scanner): number {
  const [, hour, minute = '0'] = /^(\d{1,2})(?::([0-5]\d))?$/.exec(text) ?? [];
  const minutes = Number(hour) * 60 + Number(minute);
  return minutes <= MINUTES_A_DAY ? minutes : scanner.fail(`${quoted(text)} is not a time. Write one like 9 or 22:30.`);
}

function printTime(minutes: number): string {
  const minute = minutes % 60;
  return `${Math.floor(minutes / 60)}${minute === 0 ? '' : `:${String(minute).padStart(2, '0')}`}`;
}

/** Monday is 0. */
export const day = word<number>({
  placeholder: 'DAY',
  what: 'a day',
  help: DAYS.join(', '),
  examples: ['mon', 'sunday'],
  parse: parseDay,
  print: (value) => DAYS[value],
});

/** In minutes after midnight. */
export const timeOfDay = word<number>({
  placeholder: 'HH:MM',
  what: 'a time',
  help: 'A time of day',
  examples: ['9', '22:30'],
  parse: (text, scanner) => parseTime(text, scanner) % MINUTES_A_DAY,
  print: printTime,
});

function readDays(scanner: Scanner): number[] {
  const days = new Set<number>();
  do {
    scanner.expect({ kind: 'value', placeholder: 'DAYS', help: 'Such as mon-fri or sat,sun' });
    scanner.need('a day');
    const ends = scanner.take().split('-');
    if (/^\d/.test(ends[0])) scanner.fail('Give the days first, as in "mon-sun 22-7".');
    if (ends.length > 2) scanner.fail('A range of days has two ends, as in mon-fri.');
    const [first, last = first] = ends.map((end) => parseDay(end, scanner));
    for (let step = 0; step <= (last - first + 7) % 7; step++) days.add((first + step) % 7);
  } while (scanner.takeComma());
  return [...days].sort();
}

function printDays(days: readonly number[]): string {
  const printRun = ([first, last]: readonly number[]) =>
    last - first < 2 ? DAYS.slice(first, last + 1).join(',') : `${DAYS[first]}-${DAYS[last]}`;
  return spansOf(days).map(printRun).join(',');
}

export const hours: ValueType<Hours> = {
  syntax: 'DAYS FROM-TO',
  shape: TEXT_SHAPE,
  examples: ['mon-fri 9-17', 'sat,sun 22:30-6', 'fri-mon,wed 0-24'],
  read(scanner) {
    const days = readDays(scanner);
    scanner.expect({ kind: 'value', placeholder: 'FROM-TO', help: 'Such as 9-17 or 22:30-6; the end is excluded' });
    scanner.need('the hours');
    const ends = scanner.take().split('-');
    if (ends.length !== 2) scanner.fail('Give a start and an end, as in 9-17 or 22:30-6.');
    const [start, end] = ends.map((time) => parseTime(time, scanner));
    if (start === MINUTES_A_DAY) scanner.fail('A period cannot start at 24. Write 0 on the next day.');
    if (start === end)
      scanner.fail('This can be read two ways: as no time at all, or as 24 hours. For a whole day, write 0-24.');
    return { days, from: start, to: end === 0 ? MINUTES_A_DAY : end };
  },
  print: ({ days, from, to }) => `${printDays(days)} ${printTime(from)}-${printTime(to)}`,
};
