/** Durations, rates, sizes and percentages. Each is written with its unit, and k and M are decimal. */
import { restricted, type ValueType, word } from '../grammar.ts';
import { quoted } from '../plain-text.ts';
import type { Scanner } from '../scanner.ts';

/** From the smallest to the largest. */
type Units = Readonly<Record<string, number>>;

const MILLISECONDS: Units = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BITS_A_SECOND: Units = { bit: 1, kbit: 1e3, mbit: 1e6, gbit: 1e9 };
const BYTES: Units = { B: 1, kB: 1e3, MB: 1e6, GB: 1e9, TB: 1e12 };

const AMOUNT = /^(\d{1,15}(?:\.\d{1,9})?)(\D*)$/;

/** In the largest unit that gives a whole number. */
function printIn(units: Units, value: number): string {
  const all = Object.entries(units);
  const [unit, size] = all.findLast(([, size]) => value >= size && value % size === 0) ?? all[0];
  return `${value / size}${unit}`;
}

function sizeOf(units: Units, unit: string): number | undefined {
  return Object.entries(units).find(([name]) => name.toLowerCase() === unit.toLowerCase())?.[1];
}

/** Joins a unit that was written after a space. */
function withUnit(text: string, unit: RegExp, scanner: Scanner): string {
  const start = scanner.lastAt;
  if (!/^[\d.]+$/.test(text) || !unit.test(scanner.peek())) return text;
  const joined = text + scanner.take();
  scanner.lastAt = start;
  return joined;
}

function whole(value: number, smallest: string, scanner: Scanner): number {
  const rounded = Math.round(value);
  if (!Number.isSafeInteger(rounded)) scanner.fail('This is too large.');
  return Math.abs(value - rounded) < 1e-3 ? rounded : scanner.fail(`This must be a whole number of ${smallest}.`);
}

function parseDuration(written: string, scanner: Scanner): number {
  const text = withUnit(written, /^(ms|s|m|h|d|sec|min)$/i, scanner);
  if (/^\d+$/.test(text))
    scanner.fail(`${quoted(text)} needs a unit: write ${text}s for seconds or ${text}m for minutes.`);
  let total = 0;
  for (const part of text.split(/(?<=[a-z])(?=\d)/i)) {
    const [, amount, unit = ''] = AMOUNT.exec(part) ?? [];
    const size = sizeOf({ ...MILLISECONDS, sec: 1000, min: 60_000 }, unit);
    total +=
      Number(amount) *
      (size ?? scanner.fail(`${quoted(text)} is not a duration. Write one like 200ms, 30s, 5m or 2h.`));
  }
  return whole(total, 'milliseconds', scanner);
}

export function printDuration(milliseconds: number): string {
  return milliseconds === 0 ? '0s' : printIn(MILLISECONDS, milliseconds);
}

const anyDuration = word<number>({
  placeholder: 'DURATION',
  what: 'a duration',
  help: 'A time with its unit: 200ms, 30s, 5m, 2h, 1d',
  examples: [],
  parse: parseDuration,
  print: printDuration,
});

/** In milliseconds, as are the bounds. */
export function duration(min: number, max: number): ValueType<number> {
  const bounds = `This must be from ${printDuration(min)} to ${printDuration(max)}.`;
  return restricted(anyDuration, (ms) => (ms < min || ms > max ? bounds : undefined), [min, max].map(printDuration));
}

function parseRate(written: string, scanner: Scanner): number {
  const text = withUnit(written, /^[kmg]?(bit|b)(\/s|ps)?$/i, scanner);
  const [, amount, unit = ''] = AMOUNT.exec(text) ?? [];
  const [, prefix, base] = /^([kmg]?)(bit|bit\/s|b\/s|bps|b|)$/i.exec(unit) ?? [];
  if (amount === undefined || base === undefined) {
    scanner.fail(`${quoted(text)} is not a rate. Write one like 250kbit, 20mbit or 64kB/s.`);
  }
  const bits = Number(amount) * BITS_A_SECOND[`${prefix.toLowerCase()}bit`];
  if (/^bit/i.test(base)) return whole(bits, 'bits a second', scanner);
  if (base === 'B/s') return whole(bits * 8, 'bits a second', scanner);
  const scale = unit === '' ? 'k' : prefix.toLowerCase();
  return scanner.fail(
    `${quoted(text)} can be read two ways: write ${amount}${scale}bit for bits, ` +
      `or ${amount}${scale === 'k' ? scale : scale.toUpperCase()}B/s for bytes a second.`,
  );
}

/** In bits a second. */
export const rate = word<number>({
  placeholder: 'RATE',
  what: 'a rate',
  help: 'A rate with its unit: 250kbit, 20mbit, 1gbit, 64kB/s',
  examples: ['250kbit', '1.5mbit', '64kB/s', '1gbit'],
  parse: (text, scanner) => parseRate(text, scanner) || scanner.fail('A rate must be more than nothing.'),
  print: (bits) => printIn(BITS_A_SECOND, bits),
});

/** In bytes. */
export const size = word<number>({
  placeholder: 'SIZE',
  what: 'a size',
  help: 'A size with its unit: 500kB, 10MB, 1GB',
  examples: ['500kB', '1.5GB'],
  parse(written, scanner) {
    const text = withUnit(written, /^[kmgt]?b$/i, scanner);
    const [, amount, unit = ''] = AMOUNT.exec(text) ?? [];
    const bytes = sizeOf(BYTES, unit) ?? scanner.fail(`${quoted(text)} is not a size. Write one like 500kB or 10MB.`);
    return whole(Number(amount) * bytes, 'bytes', scanner) || scanner.fail('A size must be more than nothing.');
  },
  print: (bytes) => printIn(BYTES, bytes),
});

export const percent = word<number>({
  placeholder: 'PERCENT',
  what: 'a percentage',
  help: 'From 1% to 100%',
  examples: ['50%', '100%'],
  parse(written, scanner) {
    const text = withUnit(written, /^%$/, scanner);
    if (/^\d+$/.test(text)) scanner.fail(`${quoted(text)} needs its unit. Did you mean "${text}%"?`);
    const value = /^\d+%$/.test(text) ? Number.parseInt(text, 10) : 0;
    return value >= 1 && value <= 100 ? value : scanner.fail(`${quoted(text)} is not a percentage from 1% to 100%.`);
  },
  print: (value) => `${value}%`,
});
