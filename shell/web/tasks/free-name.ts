/** Naming the entries that a page makes for its user. */
import type { PageContext } from '../pages/components.ts';

const LONGEST_STEM = 56;

/** One that no visible entry of these kinds has. */
export async function freeName(
  c: PageContext,
  words: readonly (string | number)[],
  ...kinds: string[]
): Promise<string> {
  const stem = words
    .join('-')
    .replace(/[^\w.-]+/g, '-')
    .slice(0, LONGEST_STEM);
  for (let number = 1; ; number++) {
    const name = number === 1 ? stem : `${stem}-${number}`;
    const holders = await Promise.all(kinds.map((kind) => c.var.visit.desk.read({ kind, name })));
    if (!holders.some(Boolean)) return name;
  }
}
