/** Finds what a list of boxes leaves uncovered. The union of the boxes is never built, as it can be far too large. */
import { type Box, holds, overlap, type Point, TARGET_PORT, withField } from './boxes.ts';
import { type Budget, limit, type Work } from './budget.ts';
import type { Space } from './space.ts';
import { ALL_VALUES, APART, both, PARTLY, relation, type Values, without } from './values.ts';

export interface Boxed {
  readonly box: Box;
}

const INDEXED_FIELDS = TARGET_PORT + 1;
/** Comparing the bounds of two boxes takes this part of a step. */
const BOUNDS_STEP = 1 / 16;

/** The least and the greatest value of each box's main fields, packed so that most boxes are passed over quickly. */
export class BoxIndex<Item extends Boxed> {
  readonly items: readonly Item[];
  readonly #bounds: Float64Array;

  constructor(items: readonly Item[]) {
    this.items = items;
    this.#bounds = new Float64Array(items.length * INDEXED_FIELDS * 2);
    for (const [i, { box }] of items.entries()) writeBounds(box, this.#bounds, i * INDEXED_FIELDS * 2);
  }

  /** In their order, among the first `count`. */
  *overlapping(box: Box, budget: Budget, count = this.items.length): Work<Item[]> {
    const near = this.#near(box, count);
    if (budget.spend(1 + count * BOUNDS_STEP + near.length)) yield;
    return near.filter((item) => overlap(item.box, box));
  }

  #near(box: Box, count: number): Item[] {
    const [bounds, near] = [this.#bounds, [] as Item[]];
    writeBounds(box, wanted, 0);
    for (let i = 0; i < count; i++) {
      const at = i * INDEXED_FIELDS * 2;
      let edge = 2 * INDEXED_FIELDS - 2;
      while (edge >= 0 && bounds[at + edge] < wanted[edge + 1] && wanted[edge] < bounds[at + edge + 1]) edge -= 2;
      if (edge < 0) near.push(this.items[i]);
    }
    return near;
  }
}

const wanted = new Float64Array(INDEXED_FIELDS * 2);

function writeBounds(box: Box, bounds: Float64Array, at: number): void {
  for (let field = 0; field < INDEXED_FIELDS; field++) {
    const values = box[field] ?? ALL_VALUES;
    bounds[at + 2 * field] = values[0];
    bounds[at + 2 * field + 1] = values[values.length - 1];
  }
}

interface Branch<Cover> {
  readonly box: Box;
  readonly covers: readonly Cover[];
}

/** A branch once its covers have been compared with it. `cut` is where to divide it next. */
interface Sifted<Cover> extends Branch<Cover> {
  readonly cut?: { readonly field: number; readonly values: Values };
}

/**
 * Drops the covers that miss the box. One that holds it in all fields but one is taken out of that field, which needs
 * no branching. Returns nothing when the box is covered.
 */
function sift<Cover extends Boxed>({ box, covers }: Branch<Cover>, used?: Set<Cover>): Sifted<Cover> | undefined {
  const [left, kept] = [box.slice(), [] as Cover[]];
  let [fewest, isNarrowed] = [Number.POSITIVE_INFINITY, false];
  let cut: Sifted<Cover>['cut'];
  for (const cover of covers) {
    let open = 0;
    let field = 0;
    for (let at = cover.box.length - 1; at >= 0 && open >= 0; at--) {
      const values = cover.box[at];
      if (!values) continue;
      const lie = relation(left[at] ?? ALL_VALUES, values);
      if (lie === APART) open = -1;
      else if (lie === PARTLY) [open, field] = [open + 1, at];
    }
    if (open < 0) continue;
    if (open < 2) used?.add(cover);
    if (open === 0) return undefined;
    const values = cover.box[field] as Values;
    if (open === 1) {
      left[field] = without(left[field] ?? ALL_VALUES, values);
      isNarrowed = true;
      continue;
    }
    kept.push(cover);
    if (open < fewest) [fewest, cut] = [open, { field, values }];
  }
  return { box: left, covers: kept, cut: isNarrowed ? undefined : cut };
}

function divide<Cover>({ box, covers, cut }: Sifted<Cover>): Branch<Cover>[] {
  if (!cut) return [{ box, covers }];
  const mine = box[cut.field] ?? ALL_VALUES;
  return [both, without].map((part) => ({ box: withField(box, cut.field, part(mine, cut.values)), covers }));
}

/** With more covers than this, a guess at a free packet is likely to save work. */
const FEW_COVERS = 12;
const MOST_BRANCHES = 2000;

export class Search {
  readonly space: Space;
  budget: Budget;

  constructor(space: Space, budget: Budget) {
    this.space = space;
    this.budget = budget;
  }

  /** A packet of the box that no cover holds. If there is none, `used` gains covers that are enough to show it. */
  *escape<Cover extends Boxed>(box: Box, covers: readonly Cover[], used?: Set<Cover>): Work<Point | undefined> {
    const branches: Branch<Cover>[] = [{ box, covers }];
    for (let branch = branches.pop(), turn = 0; branch; branch = branches.pop(), turn++) {
      limit(branches.length, MOST_BRANCHES);
      if (this.budget.spend(8 + 2 * branch.covers.length)) yield;
      const guess = branch.covers.length > FEW_COVERS ? this.#guess(branch, turn) : undefined;
      if (guess) return guess;
      const sifted = sift(branch, used);
      if (sifted?.covers.length) branches.push(...divide(sifted));
      const example = sifted?.covers.length === 0 ? this.space.exampleIn(sifted.box) : undefined;
      if (example) return example;
    }
    return undefined;
  }

  /** All that the covers leave of the box, or nothing if that takes more than `most` boxes. */
  *remainder(box: Box, covers: readonly Boxed[], most: number): Work<Box[] | undefined> {
    const [branches, left]: [Branch<Boxed>[], Box[]] = [[{ box, covers }], []];
    for (let branch = branches.pop(), turns = 0; branch; branch = branches.pop()) {
      if (this.budget.spend(8 + 2 * branch.covers.length)) yield;
      const sifted = sift(branch);
      if (sifted?.covers.length) branches.push(...divide(sifted));
      else if (sifted) left.push(sifted.box);
      if (left.length > most || turns++ > 16 * most) return undefined;
    }
    return left;
  }

  #guess({ box, covers }: Branch<Boxed>, turn: number): Point | undefined {
    const example = this.space.exampleIn(box);
    const point = example && turn > 0 ? this.space.scatteredIn(box, example, turn) : example;
    return point && !covers.some((cover) => holds(cover.box, point)) ? point : undefined;
  }
}
