/** Whole numbers and ranges of them. */
import { type ValueType, word } from '../grammar.ts';
import { quoted } from '../plain-text.ts';
import type { Scanner } from '../scanner.ts';

/** Both ends are included. */
export type Span<T = number> = readonly [first: T, last: T];

/** Decimal, even with leading zeros, or hexadecimal after `0x`. */
export function parseInteger(text: string): number | undefined {
  return /^(?:\d{1,15}|0x[0-9a-f]{1,12})$/i.test(text) ? Number(text) : undefined;
}

export function integer(min: number, max: number, help: string, print: (n: number) => string = String) {
  const what = `a number from ${print(min)} to ${print(max)}`;
  return word<number>({
    placeholder: max - min < 10 ? `${min}-${max}` : 'N',
    what,
    help: `${help}, ${print(min)} to ${print(max)}`,
    examples: [min, Math.ceil((min + max) / 2), max].map((n) => print(n)),
    shape: { kind: 'number', min, max },
    parse(text, scanner) {
      const value = parseInteger(text);
      return value !== undefined && value >= min && value <= max
        ? value
        : scanner.fail(`${quoted(text)} is not ${what}.`);
    },
    print,
  }) satisfies ValueType<number>;
}

export function hexadecimal(digits: number): (n: number) => string {
  return (n) => `0x${n.toString(16).padStart(digits, '0')}`;
}

/** `7` or `7-9`. Nothing if the text is neither; refuses numbers out of bounds or in the wrong order. */
export function parseSpan(text: string, [min, max]: Span, what: string, scanner: Scanner): Span | undefined {
  const ends = text.split('-').map(parseInteger);
  const [first, last] = [ends[0], ends.at(-1)];
  if (ends.length > 2 || first === undefined || last === undefined) return undefined;
  if (Math.min(first, last) < min || Math.max(first, last) > max) {
    scanner.fail(`${quoted(text)} is not ${what}: they run from ${min} to ${max}.`);
  }
  if (first > last) scanner.fail(`${quoted(text)} runs backwards. Did you mean "${last}-${first}"?`);
  return [first, last];
}

export function printSpan([first, last]: Span, print: (n: number) => string = String): string {
  return first === last ? print(first) : `${print(first)}-${print(last)}`;
}

/** The runs of consecutive numbers in an ascending list. */
export function spansOf(numbers: readonly number[]): Span[] {
  const spans: [number, number][] = [];
  for (const n of numbers) {
    const last = spans.at(-1);
    if (last?.[1] === n - 1) last[1] = n;
    else spans.push([n, n]);
  }
  return spans;
}
