/** Sets of whole numbers. */
import type { Range } from '../engine/rules.ts';

/** The ascending edges of its runs: each run's first number, and the one after its last. */
export type Values = readonly number[];

export const NO_VALUES: Values = [];
export const ALL_VALUES: Values = [0, Number.POSITIVE_INFINITY];

export function span(first: number, last = first): Values {
  return [first, last + 1];
}

/** The ranges may overlap and come in any order. */
export function valuesIn(ranges: readonly Range[]): Values {
  const edges: number[] = [];
  for (const [first, last] of ranges.length > 1 ? [...ranges].sort((a, b) => a[0] - b[0]) : ranges) {
    const end = edges.length - 1;
    if (end < 0 || first > edges[end]) edges.push(first, last + 1);
    else edges[end] = Math.max(edges[end], last + 1);
  }
  return edges;
}

export function valuesOf(...numbers: number[]): Values {
  return valuesIn(numbers.map((number) => [number, number]));
}

export function rangesOf(values: Values): Range[] {
  return Array.from({ length: values.length / 2 }, (_, run) => [values[2 * run], values[2 * run + 1] - 1]);
}

/** How many edges are at or below the value. */
function edgesUpTo(values: Values, value: number): number {
  let low = 0;
  for (let high = values.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function has(values: Values, value: number): boolean {
  return values.length === 2 ? values[0] <= value && value < values[1] : (edgesUpTo(values, value) & 1) === 1;
}

/** Bit `inA + 2 * inB` of `table` says whether such a value is kept. */
function combine(a: Values, b: Values, table: number): Values {
  const edges: number[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const edge = j === b.length || (i < a.length && a[i] < b[j]) ? a[i] : b[j];
    if (i < a.length && a[i] === edge) i++;
    if (j < b.length && b[j] === edge) j++;
    if (((table >> ((i & 1) + 2 * (j & 1))) & 1) !== (edges.length & 1)) edges.push(edge);
  }
  return edges;
}

export const both = (a: Values, b: Values): Values => combine(a, b, 0b1000);
export const either = (a: Values, b: Values): Values => combine(a, b, 0b1110);
export const without = (a: Values, b: Values): Values => combine(a, b, 0b0010);

export const [APART, PARTLY, WITHIN] = [0, 1, 2];

/** How `a` lies to `b`. */
export function relation(a: Values, b: Values): number {
  if (a.length > 8 && b.length === 2) {
    const at = edgesUpTo(a, b[0]);
    if ((at & 1) === 0 && (at === a.length || a[at] >= b[1])) return APART;
    return b[0] <= a[0] && a[a.length - 1] <= b[1] ? WITHIN : PARTLY;
  }
  let meets = false;
  let escapes = false;
  for (let i = 0; i < a.length; i += 2) {
    const at = edgesUpTo(b, a[i]);
    const isInside = (at & 1) === 1;
    const crossesEdge = at < b.length && b[at] < a[i + 1];
    meets ||= isInside || crossesEdge;
    escapes ||= !isInside || crossesEdge;
    if (meets && escapes) return PARTLY;
  }
  return meets ? WITHIN : APART;
}

export function sameValues(a: Values, b: Values): boolean {
  return a === b || (a.length === b.length && a.every((edge, i) => edge === b[i]));
}

export function sizeOf(values: Values): number {
  return values.reduce((size, edge, i) => (i & 1 ? size + edge : size - edge), 0);
}

/** Counting from 0, and going round. */
export function nthOf(values: Values, place: number): number {
  let rest = place % sizeOf(values);
  for (let i = 0; ; i += 2) {
    if (rest < values[i + 1] - values[i]) return values[i] + rest;
    rest -= values[i + 1] - values[i];
  }
}
