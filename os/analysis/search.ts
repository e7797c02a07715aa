/** Finds what a list of boxes leaves uncovered. The union of the boxes is never built, as it can be far too large. */
import {
  type Box,
  FROM,
  holds,
  outside,
  overlap,
  type Point,
  PROTOCOL,
  SOURCE,
  SOURCE_PORT,
  TARGET,
  TARGET_PORT,
  withField,
} from './boxes.ts';
import { type Budget, limit, type Work } from './budget.ts';
import type { Space } from './space.ts';
import { ALL_VALUES, APART, both, PARTLY, relation, sizeOf, span, type Values, without } from './values.ts';

export interface Boxed {
  readonly box: Box;
}

const INDEXED = [FROM, PROTOCOL, SOURCE, TARGET, SOURCE_PORT, TARGET_PORT];
const ROW = 2 * INDEXED.length;
/** Comparing the bounds of two boxes takes this part of a step. */
const BOUNDS_STEP = 1 / 8;

/** The least and the greatest value of each box's main fields, packed so that most boxes are passed over quickly. */
export class BoxIndex<Item extends Boxed> {
  readonly items: readonly Item[];
  readonly #bounds: Int32Array;

  constructor(items: readonly Item[]) {
    this.items = items;
    this.#bounds = new Int32Array(items.length * ROW);
    for (const [i, { box }] of items.entries()) writeBounds(box, this.#bounds, i * ROW);
  }

  /** In their order, among the first `count`. */
  *overlapping(box: Box, budget: Budget, count?: number): Work<Item[]> {
    const near = yield* this.near(box, budget, count);
    if (budget.spend(near.length)) yield;
    return near.filter((item) => overlap(item.box, box));
  }

  /** The same, and perhaps others. */
  *near(box: Box, budget: Budget, count = this.items.length): Work<Item[]> {
    const near = this.#near(box, count);
    if (budget.spend(2 + count * BOUNDS_STEP)) yield;
    return near;
  }

  /** The signs are gathered without a branch, which the processor could not foresee. */
  #near(box: Box, count: number): Item[] {
    const [bounds, near] = [this.#bounds, [] as Item[]];
    writeBounds(box, wanted, 0);
    for (let i = 0; i < count; i++) {
      let signs = 0;
      for (let edge = 0, at = i * ROW; edge < ROW; edge += 2, at += 2) {
        signs |= (wanted[edge + 1] - bounds[at]) | (bounds[at + 1] - wanted[edge]);
      }
      if (signs >= 0) near.push(this.items[i]);
    }
    return near;
  }
}

const wanted = new Int32Array(ROW);

/** Addresses lose their last two bits, to fit. */
function writeBounds(box: Box, bounds: Int32Array, at: number): void {
  for (let i = 0; i < INDEXED.length; i++) {
    const field = INDEXED[i];
    const values = box[field] ?? ALL_VALUES;
    const scale = field === SOURCE || field === TARGET ? 4 : 1;
    bounds[at + 2 * i] = values[0] / scale;
    bounds[at + 2 * i + 1] = Math.min((values[values.length - 1] - 1) / scale, 2 ** 31 - 1);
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
function* sift<Cover extends Boxed>(
  { box, covers }: Branch<Cover>,
  budget: Budget,
  used?: Set<Cover>,
): Work<Sifted<Cover> | undefined> {
  const [left, kept] = [box.slice(), [] as Cover[]];
  let [fewest, isNarrowed] = [Number.POSITIVE_INFINITY, false];
  let cut: Sifted<Cover>['cut'];
  for (const cover of covers) {
    if (budget.spend(2)) yield;
    let open = 0;
    let field = 0;
    for (let at = cover.box.length - 1; at >= 0 && open >= 0; at--) {
      const values = cover.box[at];
      if (!values) continue;
      const lie = relation(left[at] ?? ALL_VALUES, values);
      if (lie === APART) open = -1;
      else if (lie === PARTLY) {
        open++;
        field = at;
      }
    }
    if (open < 0) continue;
    if (open < 2) used?.add(cover);
    if (open === 0) return undefined;
    const values = cover.box[field] as Values;
    if (open === 1) {
      left[field] = without(left[field] ?? ALL_VALUES, values);
      isNarrowed = true;
      if (budget.spend((left[field]?.length ?? 0) / 4)) yield;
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

function widestIn<Cover extends Boxed>(box: Box, covers: readonly Cover[]): Cover {
  const shareOf = (cover: Cover) =>
    cover.box.reduce((share, values, field) => {
      const mine = box[field] ?? ALL_VALUES;
      const part = values ? sizeOf(both(mine, values)) / sizeOf(mine) : 1;
      return share * (part > 0 ? part : 2 ** -32);
    }, 1);
  const shares = covers.map(shareOf);
  return covers[shares.indexOf(shares.reduce((x, y) => Math.max(x, y)))];
}

/**
 * Among many covers, most are too narrow to matter. So a packet is guessed, and only the widest cover that holds it is
 * taken out of the box. After some turns of that, the search becomes systematic.
 */
const FEW_COVERS = 4;
const GUESSING_TURNS = 64;
const STEPS_A_BRANCH = 40;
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
      const { covers: left } = branch;
      if (this.budget.spend(STEPS_A_BRANCH + left.length / 2)) yield;
      const guess = left.length > FEW_COVERS ? this.#guess(branch.box, turn) : undefined;
      const holders = guess && left.filter((cover) => holds(cover.box, guess));
      if (holders?.length === 0) return guess;
      if (holders && turn < GUESSING_TURNS) {
        const widest = widestIn(branch.box, holders);
        used?.add(widest);
        branches.push(...outside(branch.box, widest.box).map((piece) => ({ box: piece, covers: left })));
        continue;
      }
      const sifted = yield* sift(branch, this.budget, used);
      if (sifted?.covers.length) branches.push(...divide(sifted));
      const example = sifted?.covers.length === 0 ? this.space.exampleIn(sifted.box) : undefined;
      if (example) return example;
    }
    return undefined;
  }

  /** Those among the list's first `count` that hold one packet of the box, taken by chance. */
  *holdersOfGuess<Cover extends Boxed>(box: Box, list: BoxIndex<Cover>, count: number): Work<Cover[] | undefined> {
    const guess = this.#guess(box, 1);
    if (!guess) return undefined;
    const near = yield* list.near(
      guess.map((value) => span(value)),
      this.budget,
      count,
    );
    return near.filter((cover) => holds(cover.box, guess));
  }

  /** All that the covers leave of the box, or nothing if that takes more than `most` boxes. */
  *remainder(box: Box, covers: readonly Boxed[], most: number): Work<Box[] | undefined> {
    const [branches, left]: [Branch<Boxed>[], Box[]] = [[{ box, covers }], []];
    for (let branch = branches.pop(), turns = 0; branch; branch = branches.pop()) {
      if (this.budget.spend(STEPS_A_BRANCH)) yield;
      const sifted = yield* sift(branch, this.budget);
      if (sifted?.covers.length) branches.push(...divide(sifted));
      else if (sifted) left.push(sifted.box);
      if (left.length > most || turns++ > 16 * most) return undefined;
    }
    return left;
  }

  #guess(box: Box, turn: number): Point | undefined {
    const example = this.space.exampleIn(box);
    return example && turn > 0 ? this.space.scatteredIn(box, example, turn) : example;
  }
}
