/** Sets of packets. A box is what one filter can match, and a region is any number of boxes. */
import type { Span } from '../config/values/numbers.ts';
import { LAST_IPV4, LAST_IPV6 } from '../wire/address.ts';
import { ICMP, ICMPV6 } from '../wire/numbers.ts';
import { common, holds, less, meet, type Spans, spansOf } from './spans.ts';

export type Family = 4 | 6;
export const SIDES = ['wan', 'lan', 'self'] as const;
export const [WAN, LAN, SELF] = [0, 1, 2];

/** `protocol` comes before the ports and the type, so that `outside` limits those only for protocols that have them. */
const LAST = {
  source: LAST_IPV6,
  target: LAST_IPV6,
  from: SELF,
  to: SELF,
  protocol: 255,
  targetPort: 65535,
  sourcePort: 65535,
  icmpType: 255,
  tos: 255,
};

export type Field = keyof typeof LAST;
export type Box = Readonly<Record<Field, Spans>>;
export type Region = readonly Box[];
export type Values = Iterable<number | bigint | Span<number | bigint>>;

const FIELDS = Object.keys(LAST) as Field[];
export const ANY = Object.fromEntries(FIELDS.map((field) => [field, spansOf([[0, LAST[field]]])])) as Box;

export function region(limits: Partial<Record<Field, Values>>): Region {
  const box = { ...ANY };
  for (const field of Object.keys(limits) as Field[]) box[field] = spansOf(limits[field] ?? ANY[field]);
  return FIELDS.some((field) => box[field].length === 0) ? [] : [box];
}

export function addressesOf(family: Family): Spans {
  return family === 4 ? spansOf([[0, LAST_IPV4]]) : ANY.source;
}

export function icmpOf(family: Family): number {
  return family === 4 ? ICMP : ICMPV6;
}

/** The engine drops each family's ICMP in the other. `protocol icmp` would cover ICMPv6, so IPv6 never names it. */
export function protocolsOf(family: Family): Spans {
  return less(ANY.protocol, spansOf([family === 4 ? ICMPV6 : ICMP]));
}

export function traffic(family: Family, from: Values, to: Values): Region {
  const addresses = addressesOf(family);
  return region({ from, to, source: addresses, target: addresses, protocol: protocolsOf(family) });
}

export function overlaps(a: Box, b: Box): boolean {
  return meet(a.source, b.source) && meet(a.target, b.target) && FIELDS.every((field) => meet(a[field], b[field]));
}

export function covers(outer: Box, inner: Box): boolean {
  return holds(outer.source, inner.source) && FIELDS.every((field) => holds(outer[field], inner[field]));
}

/** The packets that go the other way between the same ends. */
export function reversed(box: Box): Box {
  const { from, to, source, target, sourcePort, targetPort } = box;
  return { ...box, from: to, to: from, source: target, target: source, sourcePort: targetPort, targetPort: sourcePort };
}

/** For boxes that overlap. */
export function shared(a: Box, b: Box): Box {
  const box = { ...a };
  for (const field of FIELDS) box[field] = common(a[field], b[field]);
  return box;
}

/** The parts of `a` that are not in `b`. */
export function outside(a: Box, b: Box): Box[] {
  if (!overlaps(a, b)) return [a];
  const parts: Box[] = [];
  let rest = a;
  for (const field of FIELDS) {
    if (holds(b[field], a[field])) continue;
    parts.push({ ...rest, [field]: less(a[field], b[field]) });
    rest = { ...rest, [field]: common(a[field], b[field]) };
  }
  return parts;
}

/** Joins neighbours in the list that differ in one field only. */
export function joined(boxes: Region): Region {
  const runs: { box: Box; field?: Field; spans: Spans[] }[] = [];
  for (const box of boxes) {
    const run = runs.at(-1);
    const differing = FIELDS.filter((f) => run && !(holds(box[f], run.box[f]) && holds(run.box[f], box[f])));
    if (!run || differing.length > 1 || (run.field && differing.some((field) => field !== run.field))) {
      runs.push({ box, spans: [] });
    } else if (differing.length === 1) {
      [run.field] = differing;
      run.spans.push(box[run.field]);
    }
  }
  return runs.map(({ box, field, spans }) =>
    field ? { ...box, [field]: spansOf([box[field], ...spans].flat()) } : box,
  );
}
