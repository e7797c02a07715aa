/** Finds the entries of an ordered list that no packet reaches. */
import * as b from './boxes.ts';
import type { Work } from './budget.ts';
import { asSeen } from './model.ts';
import type { Path } from './paths.ts';
import { type Boxed, BoxIndex, type Search } from './search.ts';

/** An entry is one or more of these, next to each other. */
export interface Part extends Boxed {
  readonly name: string;
}

export interface Shadow {
  readonly name: string;
  /** Entries that together take all its packets. None, if no such packet comes to the list. */
  readonly coveredBy: readonly string[];
}

/** Past this many covers, none is tried for being needless. */
const MOST_THINNED = 8;

/** All that filters and shapes can see. Lots are left out, since the addresses that drew them may be rewritten. */
export function* viewsOf(paths: readonly Path[], { space, budget }: Search): Work<BoxIndex<Boxed>> {
  const views: b.Box[] = [];
  const passing = paths.filter(({ fault, isOuter }) => !fault && !isOuter);
  for (let at = 0; at < passing.length; at += 64) {
    const seen = passing.slice(at, at + 64).map((path) => asSeen(path));
    const isKept = (field: number) => field !== b.FRAME && field !== b.FOUND_ON && !space.isLot(field);
    views.push(...b.merged(seen.map((box) => box.map((values, field) => (isKept(field) ? values : undefined)))));
    if (budget.spend(seen.length ** 2)) yield;
  }
  return new BoxIndex(views.map((box) => ({ box })));
}

/** Nothing if some packet of the boxes escapes. Otherwise, covers that are enough to hold them all. */
function* coverOf(boxes: readonly b.Box[], covers: readonly Part[], search: Search): Work<Part[] | undefined> {
  const used = new Set<Part>();
  for (const box of boxes) if (yield* search.escape(box, covers, used)) return undefined;
  return covers.filter((cover) => used.has(cover));
}

/** Nothing if some packet of the boxes gets past the list's first `count`. */
function* shadowOver(
  own: readonly b.Box[],
  list: BoxIndex<Part>,
  count: number,
  views: BoxIndex<Boxed>,
  search: Search,
) {
  // One packet settles most entries: it reaches the entry, or meets another that covers the entry whole.
  const [view] = yield* views.overlapping(own[0], search.budget);
  const holders = yield* search.holdersOfGuess(view ? (b.common(view.box, own[0]) as b.Box) : own[0], list, count);
  if (view && holders?.length === 0) return undefined;
  const whole = holders?.find((cover) => own.every((box) => b.isWithin(box, cover.box)));
  if (whole) return [whole.name];

  const covers = yield* list.near(own.reduce(b.hull), search.budget, count);
  const seen: b.Box[] = [];
  for (const box of own) {
    for (const { box: visible } of yield* views.overlapping(box, search.budget))
      seen.push(b.common(visible, box) as b.Box);
  }
  if (seen.length > 0 && (yield* search.escape(seen[0], covers))) return undefined;
  const outright = yield* coverOf(own, covers, search);
  let needed = outright ?? (yield* coverOf(seen, covers, search));
  for (const { name } of needed && needed.length <= MOST_THINNED ? needed.toReversed() : []) {
    const others: Part[] = (needed as Part[]).filter((cover) => cover.name !== name);
    needed = (yield* coverOf(outright ? own : seen, others, search)) ?? needed;
  }
  return needed && [...new Set(needed.map(({ name }) => name))];
}

/** Adds to `found` as it goes, so that a budget that runs out loses nothing. */
export function* findShadows(
  list: BoxIndex<Part>,
  views: BoxIndex<Boxed>,
  search: Search,
  isSuspect: (name: string) => boolean,
  found: (shadow: Shadow) => void,
): Work<void> {
  const { items } = list;
  for (let first = 0, end = 0; first < items.length; first = end) {
    const { name } = items[first];
    while (items[end]?.name === name) end++;
    if (!isSuspect(name)) continue;
    const parts = items.slice(first, end);
    const coveredBy = yield* shadowOver(
      parts.map(({ box }) => box),
      list,
      first,
      views,
      search,
    );
    if (coveredBy) found({ name, coveredBy });
  }
}
