/** What a commit asks of the analysis. Its code is loaded only when a change gives it something to do. */
import type { Configuration } from '../../config/configuration.ts';
import type { Rights } from '../../config/rights.ts';
import type { LiveState } from '../feature.ts';
import { shape } from '../lanes/declarations.ts';
import { services } from '../system/declarations.ts';
import { user } from '../users/declarations.ts';
import { assertion } from './declarations.ts';
import { DECIDING_KINDS, sameTables } from './scope.ts';
import type { Author } from './side-effects.ts';
import { inSlices } from './slices.ts';

export function needsProof(base: Configuration, configuration: Configuration): boolean {
  return configuration.table(assertion).size > 0 && !sameTables(base, configuration, [...DECIDING_KINDS, assertion]);
}

/** A line for each assertion that is not proved. */
export async function brokenPromises(
  base: Configuration,
  configuration: Configuration,
  rights: Rights,
  live: LiveState,
  signal?: AbortSignal,
): Promise<string[]> {
  if (!needsProof(base, configuration)) return [];
  const { breachesFor } = await import('./assertions.ts');
  return inSlices(breachesFor(rights, configuration, live), signal);
}

/** `rights` are those that the author had before the commit. */
export async function newWarnings(
  base: Configuration,
  configuration: Configuration,
  rights: Rights,
  author: Author,
): Promise<string[]> {
  if (sameTables(base, configuration, [...DECIDING_KINDS, shape, user, ...Object.values(services)])) return [];
  const { warningsBroughtBy } = await import('./warnings.ts');
  return inSlices(warningsBroughtBy(base, configuration, rights, author));
}
