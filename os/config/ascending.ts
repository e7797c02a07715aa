/** The longest ascending run, not necessarily of neighbours, by patience sorting. */
export function longestAscending(numbers: readonly number[]): Set<number> {
  const tails: number[] = [];
  const predecessors = new Map<number, number | undefined>();
  for (const number of numbers) {
    let [low, high] = [0, tails.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (tails[middle] < number) low = middle + 1;
      else high = middle;
    }
    predecessors.set(number, tails[low - 1]);
    tails[low] = number;
  }
  const run = new Set<number>();
  for (let number = tails.at(-1); number !== undefined; number = predecessors.get(number)) run.add(number);
  return run;
}
