/** Work is counted in steps, not in time, so that what is proved on one machine is proved on all. */

/** It yields wherever its caller may do something else for a while. */
export type Work<Result> = Generator<void, Result, void>;

/** The rules are too tangled for the budget. */
class OverBudget extends Error {}

/** A step is about one comparison of two boxes. */
const STEPS_A_SLICE = 4000;

export class Budget {
  #left: number;
  #inSlice = 0;

  constructor(steps: number) {
    this.#left = steps;
  }

  /** Returns whether it is time to yield. */
  spend(steps: number): boolean {
    this.#left -= steps;
    if (this.#left < 0) throw new OverBudget();
    this.#inSlice += steps;
    if (this.#inSlice < STEPS_A_SLICE) return false;
    this.#inSlice = 0;
    return true;
  }
}

/** Memory is bounded by the number of boxes that are held at once. */
export function limit(count: number, most: number): void {
  if (count > most) throw new OverBudget();
}

/** Nothing when the budget runs out. */
export function* attempt<Result>(work: Work<Result>): Work<Result | undefined> {
  try {
    return yield* work;
  } catch (error) {
    if (error instanceof OverBudget) return undefined;
    throw error;
  }
}
