/** Sets of whole numbers, as sorted ranges that neither overlap nor touch. */
import type { Span } from '../config/values/numbers.ts';

export type Spans = readonly Span<bigint>[];

export function spansOf(items: Iterable<number | bigint | Span<number | bigint>>): Spans {
  const given = [...items].map((item) => (typeof item === 'object' ? item : [item, item]).map(BigInt));
  const joined: [bigint, bigint][] = [];
  for (const [first, last] of given.sort(([a], [b]) => (a < b ? -1 : Number(a > b)))) {
    const previous = joined.at(-1);
    if (first > last) continue;
    if (!previous || first > previous[1] + 1n) joined.push([first, last]);
    else if (last > previous[1]) previous[1] = last;
  }
  return joined;
}

export function meet(a: Spans, b: Spans): boolean {
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    if (a[i][1] < b[j][0]) i++;
    else if (b[j][1] < a[i][0]) j++;
    else return true;
  }
  return false;
}

export function holds(outer: Spans, inner: Spans): boolean {
  if (outer === inner) return true;
  let i = 0;
  for (const span of inner) {
    while (i < outer.length && outer[i][1] < span[0]) i++;
    if (i === outer.length || outer[i][0] > span[0] || outer[i][1] < span[1]) return false;
  }
  return true;
}

export function common(a: Spans, b: Spans): Spans {
  if (holds(a, b)) return b;
  if (holds(b, a)) return a;
  const both: Span<bigint>[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const [first] = a[i][0] > b[j][0] ? a[i] : b[j];
    const last = a[i][1] < b[j][1] ? a[i++][1] : b[j++][1];
    if (first <= last) both.push([first, last]);
  }
  return both;
}

export function less(a: Spans, b: Spans): Spans {
  if (a.length === 0) return a;
  const gaps: Span<bigint>[] = [];
  let next = 0n;
  for (const [first, last] of b) {
    if (first > next) gaps.push([next, first - 1n]);
    next = last + 1n;
  }
  const end = a[a.length - 1][1];
  return common(a, next > end ? gaps : [...gaps, [next, end]]);
}
