/** Changes, committed or previewed, and what is answered. */
import type { Change, ChangeOutcome } from '../../tree/desk/desk.ts';
import type { Exchange } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import { bodyOf, Query } from './requests.ts';

export const MANNER = ['preview', 'force', 'confirmed'] as const;

/** Resolves however it went. */
export function submit(c: Exchange, changes: readonly Change[]): Promise<ChangeOutcome> {
  const query = new Query(c, MANNER);
  const submission = { changes, force: query.flag('force'), confirmWithinMs: query.duration('confirmed') };
  return c.var.visit.desk[query.flag('preview') ? 'preview' : 'commit'](submission);
}

/** What is answered for a success. Throws a Refusal otherwise. */
export function resultOf({ state, faults, ...told }: ChangeOutcome, conflict: 'conflict' | 'stale' = 'conflict') {
  if (state === 'ready' || state === 'committed' || state === 'unchanged') {
    const { revision = null, undoInMs = null, warnings, lines, diff } = told;
    return { state, revision, undoInMs, warnings, lines, diff };
  }
  const message = faults.map((fault) => (fault.setting ? `${fault.setting}: ` : '') + fault.message).join('\n');
  throw new Refusal(state === 'conflict' ? conflict : state, message, { details: { faults } });
}

export async function commitSeveral(c: Exchange): Promise<Response> {
  const { changes } = await bodyOf(c, ['changes']);
  return c.json(resultOf(await submit(c, changes as Change[])));
}
