/** What a commit asks of the analysis. Its code is loaded only when a change gives it something to do. */
import type { Rights } from '../../config/rights.ts';
import type { CommitRequest } from '../appliance.ts';
import type { LiveState } from '../feature.ts';
import { shape } from '../lanes/declarations.ts';
import { services } from '../system/declarations.ts';
import { user } from '../users/declarations.ts';
import { assertion } from './declarations.ts';
import { DECIDING_KINDS, sameTables } from './scope.ts';
import { inSlices } from './slices.ts';

/** The lines that refuse the commit, if any assertion is not proved. */
export async function brokenPromises({ base, configuration, author }: CommitRequest, live: LiveState) {
  if (configuration.table(assertion).size === 0) return undefined;
  if (sameTables(base, configuration, [...DECIDING_KINDS, assertion])) return undefined;
  const { breachesFor } = await import('./assertions.ts');
  const lines = await inSlices(breachesFor(author.rights(), configuration, live));
  return lines.length > 0 ? [...lines, 'Nothing was changed.'].join('\n') : undefined;
}

/** `rights` are those that the author had before the commit. */
export async function newWarnings({ base, configuration }: CommitRequest, rights: Rights): Promise<string[]> {
  if (sameTables(base, configuration, [...DECIDING_KINDS, shape, user, ...Object.values(services)])) return [];
  const { warningsBroughtBy } = await import('./warnings.ts');
  return inSlices(warningsBroughtBy(base, configuration, rights));
}
