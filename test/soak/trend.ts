// Whether a series of readings is flat.

const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

/**
 * Compares the last quarter of the readings with the second. The first is for warming up: code is compiled, and logs
 * and histories fill. Prints the verdict, and returns a fault or nothing.
 */
export function judgeTrend(name, readings, allowance, say) {
  const quarter = Math.max(1, readings.length >> 2);
  const [early, late] = [readings.slice(quarter, 2 * quarter), readings.slice(-quarter)].map(median);
  const line = `${name}: ${+early.toFixed(1)} early, ${+late.toFixed(1)} late, ${+Math.max(...readings).toFixed(1)} at most`;
  say(line);
  return late - early > allowance ? `${line}; it may grow by ${allowance}` : undefined;
}
