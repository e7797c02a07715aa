/** What a rule matches. Where Ashlar cannot tell, that lies between the packets that surely do and those that might. */
import { type Budget, checkFilterCount } from './limits.ts';
import { ANY, type Box, outside, overlaps, type Region, shared } from './region.ts';

/**
 * `first` is a packet that opens a session, which for TCP is a SYN. `stray` is any other TCP packet that has no
 * session. `later` is a packet of a session, in either direction.
 */
export type Phase = 'first' | 'stray' | 'later';

export interface Match {
  readonly surely: Region;
  /** Holds `surely`, and is that very list when nothing is in doubt. */
  readonly possibly: Region;
  /** Why the two differ. */
  readonly doubts: readonly string[];
}

export type Condition = (phase: Phase, budget: Budget) => Match;

/** Making a box costs about as much as this many comparisons. */
const STEPS_TO_MAKE = 40;

export function weightOf(box: Box): number {
  return (box.source.length + box.target.length + box.sourcePort.length + box.targetPort.length) >> 2;
}

export function intersection(a: Region, b: Region, budget: Budget): Region {
  const boxes: Box[] = [];
  for (const one of a) {
    for (const other of b) {
      budget.spend(weightOf(one) + weightOf(other));
      if (!overlaps(one, other)) continue;
      budget.spend(STEPS_TO_MAKE);
      boxes.push(shared(one, other));
    }
    checkFilterCount(boxes.length);
  }
  return boxes;
}

export function difference(a: Region, b: Region, budget: Budget): Region {
  let rest = a;
  for (const cut of b) {
    rest = rest.flatMap((box) => {
      const parts = outside(box, cut);
      const weight = weightOf(box) + weightOf(cut);
      budget.spend(parts[0] === box ? 2 * weight : (STEPS_TO_MAKE + 4 * weight) * parts.length);
      return parts;
    });
    checkFilterCount(rest.length);
  }
  return rest;
}

export function known(boxes: Region): Match {
  return { surely: boxes, possibly: boxes, doubts: [] };
}

function isKnown(match: Match): boolean {
  return match.surely === match.possibly;
}

export function both(a: Match, b: Match, budget: Budget): Match {
  const possibly = intersection(a.possibly, b.possibly, budget);
  if ((isKnown(a) && isKnown(b)) || possibly.length === 0) return known(possibly);
  return { surely: intersection(a.surely, b.surely, budget), possibly, doubts: [...a.doubts, ...b.doubts] };
}

export function except(a: Match, b: Match, budget: Budget): Match {
  const possibly = difference(a.possibly, b.surely, budget);
  if (isKnown(a) && isKnown(b)) return known(possibly);
  return { surely: difference(a.surely, b.possibly, budget), possibly, doubts: [...a.doubts, ...b.doubts] };
}

export function exactly(boxes: Region): Condition {
  const match = known(boxes);
  return () => match;
}

export const ALWAYS = exactly([ANY]);
export const NEVER = exactly([]);

export function unsure(doubt: string, possibly: Region = [ANY], surely: Region = []): Condition {
  return () => ({ surely, possibly, doubts: [doubt] });
}

export function byPhase(conditions: Readonly<Record<Phase, Condition>>): Condition {
  return (phase, budget) => conditions[phase](phase, budget);
}

export function not(condition: Condition): Condition {
  return (phase, budget) => except(known([ANY]), condition(phase, budget), budget);
}

export function allOf(conditions: readonly Condition[]): Condition {
  if (conditions.length < 2) return conditions[0] ?? ALWAYS;
  return (phase, budget) => conditions.map((each) => each(phase, budget)).reduce((a, b) => both(a, b, budget));
}

export function anyOf(conditions: readonly Condition[]): Condition {
  return (phase, budget) => {
    const matches = conditions.map((each) => each(phase, budget));
    const possibly = matches.flatMap((match) => match.possibly);
    if (matches.every(isKnown)) return known(possibly);
    return {
      surely: matches.flatMap(({ surely }) => surely),
      possibly,
      doubts: matches.flatMap(({ doubts }) => doubts),
    };
  };
}
