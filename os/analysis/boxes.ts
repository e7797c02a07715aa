/** Sets of packets that are the product of one set of values for each field. */
import { ALL_VALUES, APART, both, either, has, relation, sameValues, type Values, WITHIN, without } from './values.ts';

export const [FROM, TO, PROTOCOL, SOURCE, TARGET, SOURCE_PORT, TARGET_PORT, ICMP_TYPE, TOS] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8,
];
/** One of the kinds of frame below. */
export const FRAME = 9;
/** 1 for a TCP packet that is not a SYN. */
export const MIDSTREAM = 10;
/** Where ARP last found a target that lies in subnets on both sides: 0 for nowhere, or else the side plus 1. */
export const FOUND_ON = 11;
/** From here on, fields are handed out by the `Space`: the state of profiles and leases, and weighted routes' lots. */
export const FIRST_EXTRA = 12;

/** All but `IPV6` carry IPv4. `ROUTED` is sent to the appliance's MAC, and `BROADCAST` to all. */
export const [ROUTED, STEALTH, IPV6, MULTICAST, BROADCAST, VLAN, PPPOE] = [0, 1, 2, 3, 4, 5, 6];

/** By field. One that is absent takes any value, and none is empty. */
export type Box = readonly (Values | undefined)[];

/** One packet, in one state of the appliance: a value for each field. */
export type Point = readonly number[];

export const EVERYTHING: Box = [];

export function withField(box: Box, field: number, values: Values | undefined): Box {
  const changed = box.slice();
  changed[field] = values;
  return changed;
}

export function narrowed(box: Box | undefined, field: number, values: Values): Box | undefined {
  const left = box && both(box[field] ?? ALL_VALUES, values);
  return box && left?.length ? withField(box, field, left) : undefined;
}

export function excluding(box: Box | undefined, field: number, values: Values): Box | undefined {
  return narrowed(box, field, without(ALL_VALUES, values));
}

export function overlap(a: Box, b: Box): boolean {
  for (let field = Math.min(a.length, b.length) - 1; field >= 0; field--) {
    const [mine, theirs] = [a[field], b[field]];
    if (mine && theirs && relation(mine, theirs) === APART) return false;
  }
  return true;
}

export function common(a: Box, b: Box): Box | undefined {
  if (!overlap(a, b)) return undefined;
  const box = a.slice();
  for (let field = 0; field < b.length; field++) {
    const [mine, theirs] = [a[field], b[field]];
    if (theirs) box[field] = mine ? both(mine, theirs) : theirs;
  }
  return box;
}

export function commonWithEach(box: Box | undefined, others: readonly Box[]): Box[] {
  return box ? others.map((other) => common(box, other)).filter((part) => part !== undefined) : [];
}

/** What is left of `a`, in boxes that do not overlap. */
export function outside(a: Box, b: Box): Box[] {
  if (!overlap(a, b)) return [a];
  const pieces: Box[] = [];
  let rest = a;
  for (const [field, theirs] of b.entries()) {
    const piece = theirs && excluding(rest, field, theirs);
    if (!piece) continue;
    pieces.push(piece);
    rest = narrowed(rest, field, theirs) as Box;
  }
  return pieces;
}

export function isWithin(a: Box, b: Box): boolean {
  for (let field = b.length - 1; field >= 0; field--) {
    const theirs = b[field];
    if (theirs && relation(a[field] ?? ALL_VALUES, theirs) !== WITHIN) return false;
  }
  return true;
}

export function holds(box: Box, point: Point): boolean {
  for (let field = box.length - 1; field >= 0; field--) {
    const values = box[field];
    if (values && !has(values, point[field] ?? 0)) return false;
  }
  return true;
}

function differences(a: Box, b: Box): number[] {
  const fields: number[] = [];
  for (let field = Math.max(a.length, b.length) - 1; field >= 0 && fields.length < 2; field--) {
    if (!sameValues(a[field] ?? ALL_VALUES, b[field] ?? ALL_VALUES)) fields.push(field);
  }
  return fields;
}

export function sameBox(a: Box, b: Box): boolean {
  return a === b || differences(a, b).length === 0;
}

/** The least box that holds both. */
export function hull(a: Box, b: Box): Box {
  return Array.from(a, (mine, field) => {
    const theirs = b[field];
    const values = mine && theirs && either(mine, theirs);
    return values && !sameValues(values, ALL_VALUES) ? values : undefined;
  });
}

/** Past this many, a box is no longer compared with those long before it. */
const MERGE_WINDOW = 64;

/** The same packets in fewer boxes. */
export function merged(boxes: readonly Box[]): Box[] {
  const result: Box[] = [];
  for (let box of boxes) {
    for (let i = result.length - 1; i >= Math.max(0, result.length - MERGE_WINDOW); i--) {
      const other = result[i];
      if (differences(box, other).length > 1 && !isWithin(box, other) && !isWithin(other, box)) continue;
      box = hull(box, other);
      result.splice(i, 1);
      i = result.length;
    }
    result.push(box);
  }
  return result;
}
