/** Says what each appliance did with a command's traffic, from the change in its own counters. */
import { counted } from '../../../../../os/features/layout.ts';
import type { Appliance } from '../network/appliance.ts';

interface FilterRow {
  readonly name: string;
  readonly action: string;
  readonly matches: number;
}

interface CounterRow {
  readonly name: string;
  readonly meaning: string;
  readonly isDrop: boolean;
  readonly packets: number;
}

/** The filters speak for themselves, and the rest is any LAN's chatter. */
const UNTOLD = /^(filter-.*|same-side|broadcast|arp-own-side)$/;

/** Counts so far, each by the sentence that tells of it. */
type Tally = Map<string, { readonly count: number; readonly tell: (more: number) => string }>;

async function tallyOf(box: Appliance): Promise<Tally> {
  const [filters, counters] = await Promise.all([box.show<FilterRow[]>('filters'), box.show<CounterRow[]>('counters')]);
  const tally: Tally = new Map();
  for (const { name, action, matches } of filters) {
    const who = name === 'default-filter' ? 'no filter matched, and default-filter' : `filter ${name}`;
    const tell = (more: number) =>
      action === 'allow'
        ? `ALLOWED ${counted(more, 'new session')}: ${who} says allow`
        : `BLOCKED ${counted(more, 'packet')}: ${who} says ${action}`;
    tally.set(`filter ${name}`, { count: matches, tell });
  }
  for (const { name, meaning, isDrop, packets } of counters) {
    if (!isDrop || UNTOLD.test(name)) continue;
    tally.set(name, { count: packets, tell: (more) => `DROPPED ${counted(more, 'packet')}: ${meaning}` });
  }
  return tally;
}

/** Does `work`, then prints a line for each count that rose. An appliance that cannot be asked is passed over. */
export async function explained(boxes: ReadonlyMap<string, Appliance>, work: () => Promise<void>): Promise<void> {
  const tallies = () => Promise.all([...boxes.values()].map((box) => tallyOf(box).catch(() => undefined)));
  const before = await tallies();
  await work();
  const after = await tallies();
  for (const [index, name] of [...boxes.keys()].entries()) {
    for (const [key, { count, tell }] of (before[index] && after[index]) ?? []) {
      const more = count - (before[index]?.get(key)?.count ?? 0);
      if (more > 0) console.log(`[${name}] ${tell(more)}`);
    }
  }
}
