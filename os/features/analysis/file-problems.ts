/** Adds what the analysis finds to the reading of a file. */

import type { Entry } from '../../config/entry.ts';
import type { FileProblem, Reading } from '../../config/reader.ts';
import { assertion } from './declarations.ts';
import { inSlices } from './slices.ts';

function withProblems(
  reading: Reading,
  severity: FileProblem['severity'],
  found: readonly { entry?: Entry; message: string }[],
): Reading {
  const added = found.map(({ entry, message }) =>
    entry ? { severity, line: reading.lineOf?.(entry), message: `${entry.title}: ${message}` } : { severity, message },
  );
  return { ...reading, problems: [...reading.problems, ...added].sort((a, b) => (a.line ?? 0) - (b.line ?? 0)) };
}

/** An assertion that is not proved is an error, and leaves no configuration. */
export async function proved(reading: Reading): Promise<Reading> {
  if (!reading.configuration?.table(assertion).size) return reading;
  const { breachesIn } = await import('./assertions.ts');
  const breaches = await inSlices(breachesIn(reading.configuration));
  return breaches.length > 0 ? { ...withProblems(reading, 'error', breaches), configuration: undefined } : reading;
}

export async function warnedOf(reading: Reading): Promise<Reading> {
  if (!reading.configuration) return reading;
  const { warningsIn } = await import('./warnings.ts');
  return withProblems(reading, 'warning', await inSlices(warningsIn(reading.configuration)));
}
