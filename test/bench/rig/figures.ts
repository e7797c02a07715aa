// Taking turns, medians, and printing them.
import sprintfJs from 'sprintf-js';

const { sprintf } = sprintfJs;

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Three significant figures, with thousands marked. */
export function figure(number) {
  return number.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

/** The median, then the least and the most: `1.2 (1.1-1.4)`. */
export function spread(numbers) {
  return `${figure(median(numbers))} (${figure(Math.min(...numbers))}-${figure(Math.max(...numbers))})`;
}

export function printTable(title, rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const format = `  ${widths.map((width) => `%-${width}s`).join('   ')}`;
  console.log(`\n${title}\n${rows.map((row) => sprintf(format, ...row).trimEnd()).join('\n')}`);
}

/**
 * Measures each contender in turn, round after round, so that a slow spell of the machine falls on all alike. Each
 * round starts with another contender. With `warmUp`, one more round goes first and is thrown away.
 */
export async function alternate(contenders, rounds, measure, { warmUp = true } = {}) {
  const results = new Map(contenders.map((contender) => [contender, []]));
  for (let round = warmUp ? 0 : 1; round <= rounds; round++) {
    for (const turn of contenders.keys()) {
      const contender = contenders[(round + turn) % contenders.length];
      const result = await measure(contender);
      if (round > 0) results.get(contender).push(result);
    }
  }
  return results;
}

/** Prints what a packet costs each contender, and returns the median net microseconds of each. */
export async function costs(title, rig, contenders, rounds, measure, options = {}) {
  const measureAfresh = async (contender) => {
    const result = await measure(contender);
    await contender.forget();
    return result;
  };
  const results = await alternate([rig, ...contenders], rounds, measureAfresh, options);
  const gross = (contender) => results.get(contender).map(({ cpuNs, delivered }) => cpuNs / delivered / 1000);
  const net = (contender) => gross(contender).map((cost) => cost - median(gross(rig)));
  const row = (contender) => [
    contender.name,
    spread(gross(contender)),
    contender === rig ? '' : spread(net(contender)),
    figure(median(results.get(contender).map(({ delivered, wallNs }) => (delivered / wallNs) * 1e9))),
    `${results.get(contender).reduce((lost, { sent, delivered }) => lost + Math.max(0, sent - delivered), 0)}`,
  ];
  printTable(title, [['', 'gross µs', 'net µs', 'a second by the clock', 'lost'], ...[rig, ...contenders].map(row)]);
  return new Map(contenders.map((contender) => [contender, median(net(contender))]));
}

export const cheapest = (contenders, netCosts) => Math.min(...contenders.map((contender) => netCosts.get(contender)));

export const titled = (work, nat) => `${work}${nat ? ', NAT' : ''}`;
