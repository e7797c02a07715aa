/** What differs between two configurations, entry by entry. */
import { longestAscending } from './ascending.ts';
import type { Configuration, Rename } from './configuration.ts';
import type { Kind } from './declaration.ts';
import type { Entry } from './entry.ts';

/** One entry in both configurations, or in only one. */
export interface Pair {
  readonly before?: Entry;
  readonly after?: Entry;
}

export interface Change extends Pair {
  /** Its place among the others changed. */
  readonly moved?: boolean;
}

/** Every entry of the kind: those of `after` in their order, then the deleted ones. */
export function pairsOf(kind: Kind, before: Configuration, after: Configuration, renames: readonly Rename[]): Pair[] {
  const ofKind = renames.filter((rename) => rename.kind === kind);
  const formerKeys = new Map(ofKind.map(({ from, to }) => [to.toLowerCase(), from.toLowerCase()]));
  const renamedAway = new Set(formerKeys.values());
  const unpaired = new Map(before.table(kind));
  const pairs: Pair[] = [];
  for (const [key, entry] of after.table(kind)) {
    const formerKey = formerKeys.get(key) ?? (renamedAway.has(key) ? undefined : key);
    pairs.push({ before: formerKey === undefined ? undefined : unpaired.get(formerKey), after: entry });
    if (formerKey !== undefined) unpaired.delete(formerKey);
  }
  for (const entry of unpaired.values()) pairs.push({ before: entry });
  return pairs;
}

/** The fewest entries whose moving explains the new order. */
function movedAmong(pairs: readonly Pair[], formerOrder: readonly Entry[]): Set<Pair> {
  const positions = new Map(formerOrder.map((entry, i) => [entry, i]));
  const kept = pairs.filter((pair) => pair.before && pair.after);
  const positionOf = (pair: Pair) => positions.get(pair.before as Entry) as number;
  if (kept.every((pair, i) => i === 0 || positionOf(kept[i - 1]) < positionOf(pair))) return new Set();
  const unmoved = longestAscending(kept.map(positionOf));
  return new Set(kept.filter((pair) => !unmoved.has(positionOf(pair))));
}

/** Entries that are not `visible` count as absent. */
export function changesBetween(
  before: Configuration,
  after: Configuration,
  renames: readonly Rename[] = [],
  { visible, kinds = after.schema.kinds }: { visible?: (entry: Entry) => boolean; kinds?: readonly Kind[] } = {},
): Change[] {
  const seen = (entry: Entry | undefined) => (entry && visible?.(entry) ? entry : undefined);
  return kinds.flatMap((kind) => {
    if (before.table(kind) === after.table(kind)) return [];
    let pairs = pairsOf(kind, before, after, renames);
    if (visible) pairs = pairs.map((pair) => ({ before: seen(pair.before), after: seen(pair.after) }));
    const moved = kind.form === 'ordered' ? movedAmong(pairs, before.all(kind)) : new Set();
    return pairs
      .filter((pair) => moved.has(pair) || (pair.before ? !pair.before.equals(pair.after) : pair.after))
      .map((pair) => ({ ...pair, moved: moved.has(pair) }));
  });
}

export function sameConfiguration(a: Configuration, b: Configuration): boolean {
  return changesBetween(a, b).length === 0;
}
