/** Finds, around one IPv4 packet, a region of packets for which a classifier gives the same answer. */
import * as c from './classifier.ts';

/** Both ends are included. Each is by the field's place in a probe. */
export interface Region {
  readonly first: Uint32Array;
  readonly last: Uint32Array;
}

/** A rule is shut out by the first of these fields that it misses. Floods vary the last ones most. */
const FIELDS = [c.FROM, c.TO, c.PROTOCOL, c.ICMP_TYPE, c.TARGET, c.TARGET_PORT, c.TOS, c.SOURCE_PORT, c.SOURCE];

/** Cuts the region down, so that `rule`, the classifier's answer for the probe, is its answer for all that is left. */
export function narrowToRule(region: Region, blocks: readonly c.Block[], probe: c.Probe, rule: number): void {
  for (const block of blocks) narrowByBlock(region, block, probe, rule);
}

function narrowByBlock(region: Region, { rules, axes, vectors }: c.Block, probe: c.Probe, rule: number): void {
  const words = Math.ceil(rules.length / 32);
  const [rivals, winner, shutOut] = [0, 1, 2].map(() => new Int32Array(words));
  for (let bit = 0; bit < rules.length; bit++) {
    if (rules[bit] === rule) winner[bit >>> 5] |= 1 << bit;
    else if (rule === c.NO_MATCH || rules[bit] < rule) rivals[bit >>> 5] |= 1 << bit;
  }
  for (const field of FIELDS) {
    const axis = axes.find((axis) => axis.field === field);
    if (!axis) continue;
    const { starts, offsets } = axis;
    const own = c.intervalOf(axis, probe);
    let matters = false;
    for (let word = 0; word < words; word++) {
      shutOut[word] = rivals[word] & ~vectors[offsets[own] + word];
      rivals[word] ^= shutOut[word];
      matters ||= (shutOut[word] | winner[word]) !== 0;
    }
    if (!matters) continue;
    const isAlike = (interval: number) =>
      shutOut.every((bits, word) => (vectors[offsets[interval] + word] & (bits | winner[word])) === winner[word]);
    let [low, high] = [own, own + 1];
    while (starts[low] > region.first[field] && isAlike(low - 1)) low--;
    while (high < starts.length && starts[high] <= region.last[field] && isAlike(high)) high++;
    region.first[field] = Math.max(region.first[field], starts[low]);
    if (high < starts.length) region.last[field] = Math.min(region.last[field], starts[high] - 1);
  }
}
