/** Works on lists in which the first match decides, without cutting one box out of another. */
import { weightOf } from './condition.ts';
import type { Budget } from './limits.ts';
import { ANY, type Box, covers, outside, overlaps, shared } from './region.ts';
import type { Verdict } from './walk.ts';

/** An entry is compared with this many from the top and this many just above it. More would only tidy more. */
const [FROM_THE_TOP, JUST_ABOVE] = [200, 30];
const MOST_PIECES = 16;

export function isAllow({ action }: Verdict): boolean {
  return action === 'allow';
}

function isCovered(box: Box, above: readonly Verdict[], budget: Budget): boolean {
  let [rest, steps] = [[box], 0];
  for (let i = 0; i < above.length && rest.length > 0; i++) {
    if (i === FROM_THE_TOP) i = Math.max(i, above.length - JUST_ABOVE);
    const cut = above[i].box;
    steps += weightOf(box);
    if (!overlaps(box, cut)) continue;
    steps += weightOf(cut);
    if (covers(cut, box)) rest = [];
    else if (
      rest.length <= MOST_PIECES &&
      weightOf(cut) + weightOf(box) < 20 &&
      (i < 50 || i >= above.length - JUST_ABOVE)
    ) {
      steps += 10 * rest.length;
      rest = rest.flatMap((piece) => outside(piece, cut));
    }
  }
  budget.spend(steps);
  return rest.length === 0;
}

/** Leaves out entries that can never match. */
export function withoutCovered<Entry extends Verdict>(list: readonly Entry[], budget: Budget): Entry[] {
  const kept: Entry[] = [];
  for (const entry of list) if (!isCovered(entry.box, kept, budget)) kept.push(entry);
  return kept;
}

/** Leaves out a part of a rule where a later part would do the same to all its packets. */
export function withoutRepeats<Entry extends Verdict>(
  list: readonly Entry[],
  isAlike: (a: Entry, b: Entry) => boolean,
): Entry[] {
  const kept: Entry[] = [];
  for (const entry of list.toReversed()) {
    const next = kept
      .slice(-JUST_ABOVE)
      .findLast((later) => (isAlike(entry, later) ? covers(later.box, entry.box) : overlaps(later.box, entry.box)));
    if (!next || !isAlike(entry, next)) kept.push(entry);
  }
  return kept.reverse();
}

/** For a list that decides every packet, when it does not matter which rule refuses one. */
export function withOneLastRefusal(list: readonly Verdict[]): readonly Verdict[] {
  const end = list.findLastIndex(isAllow) + 1;
  return end === list.length ? list : [...list.slice(0, end), { ...list[end], box: ANY }];
}

/** The entries of a list that decide some of the box, cut to it. */
export function within(box: Box, list: readonly Verdict[], budget: Budget): Verdict[] {
  const parts: Verdict[] = [];
  const weight = weightOf(box);
  let steps = 0;
  for (const entry of list) {
    steps += weight;
    if (!overlaps(box, entry.box)) continue;
    steps += 40 + weightOf(entry.box);
    parts.push({ ...entry, box: shared(box, entry.box) });
    if (covers(entry.box, box)) break;
  }
  budget.spend(steps);
  return parts;
}

/** Splits an allow where the list refuses a part of it, and has `refused` say what becomes of that part. */
export function narrowed<Entry extends Verdict>(
  allow: Entry,
  list: readonly Verdict[],
  budget: Budget,
  refused: (allow: Entry, by: Verdict) => Entry,
): Entry[] {
  const parts = within(allow.box, list, budget);
  const end = parts.findLastIndex((part) => !isAllow(part));
  const split = parts
    .slice(0, end + 1)
    .map((part) => (isAllow(part) ? { ...allow, box: part.box } : refused(allow, part)));
  return end >= 0 && covers(parts[end].box, allow.box) ? split : [...split, allow];
}

/**
 * The list, less the refusals that can touch no packet which `first` allows. That holds for one which `first` has
 * too, if each allow above it there has come before it in the list.
 */
export function unlike(first: readonly Verdict[], list: readonly Verdict[], budget: Budget): Verdict[] {
  const isSame = (a: Verdict, b: Verdict): boolean =>
    a.rule === b.rule && a.action === b.action && covers(a.box, b.box) && covers(b.box, a.box);
  let next = 0;
  return list.filter((entry) => {
    let i = next;
    while (i < first.length && !isAllow(first[i]) && !isSame(first[i], entry)) i++;
    budget.spend((i - next) >> 2);
    if (i === first.length || !isSame(first[i], entry)) return true;
    next = i + 1;
    return isAllow(entry);
  });
}
