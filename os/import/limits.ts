/** Chains, groups and negations multiply. These bound the time and memory that any file can take. */

const MOST_RULES = 20_000;
export const MOST_FILTERS = 50_000;
export const DEEPEST_NESTING = 32;
/** Comparisons of one box with another, each weighted by its ranges. A few seconds' worth. */
const MOST_STEPS = 40_000_000;

/** The file cannot be imported, and nothing is printed. */
export class ImportError extends Error {
  constructor(message: string, line?: number) {
    super(line === undefined ? message : `line ${line}: ${message}`);
  }
}

export function checkRuleCount(count: number, line: number): void {
  if (count > MOST_RULES)
    throw new ImportError(`At most ${MOST_RULES.toLocaleString('en')} rules can be imported.`, line);
}

export function checkFilterCount(count: number): void {
  if (count <= MOST_FILTERS) return;
  throw new ImportError(`The rules expand to more than ${MOST_FILTERS.toLocaleString('en')} filters. Import fewer.`);
}

export class Budget {
  #left = MOST_STEPS;

  spend(steps: number): void {
    this.#left -= steps;
    if (this.#left >= 0) return;
    throw new ImportError('The rules are too tangled to work out in a few seconds. Import fewer, or try --sessions.');
  }
}
