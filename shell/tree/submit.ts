/** Takes a draft to the daemon. The shell, the forms and the API all commit this way. */

import { sameConfiguration } from '../../os/config/changes.ts';
import { type Review, reviewChange } from '../../os/config/review.ts';
import type { Rights } from '../../os/config/rights.ts';
import type { CommitResult } from '../../os/features/appliance.ts';
import type { Manner } from '../../os/features/upkeep/manner.ts';
import type { Draft } from './draft.ts';
import type { Session } from './session.ts';

export type Submitted =
  | { readonly kind: 'committed'; readonly warnings: readonly string[] }
  | { readonly kind: 'unchanged' }
  | { readonly kind: 'conflict'; readonly titles: readonly string[] }
  | { readonly kind: 'faulty'; readonly review: Review }
  | Extract<CommitResult, { kind: 'refused' }>;

/** Nothing for a draft that changes nothing, unless it is to go ahead `evenSo`. */
export function reviewDraft({ editor }: Draft, rights: Rights, evenSo = false): Review | undefined {
  editor.generate();
  const { base, result, renames } = editor;
  return evenSo || !sameConfiguration(base, result) ? reviewChange(base, result, rights, renames) : undefined;
}

export async function submitDraft(session: Session, draft: Draft, manner: Manner): Promise<Submitted> {
  const { appliance, login: author } = session;
  const { force, confirmed: confirmWithinMs } = manner;
  for (;;) {
    draft.follow(appliance.configuration());
    if (draft.conflicts.length > 0) return { kind: 'conflict', titles: draft.conflicts };
    // A trial begins even with no change, as a script goes on to confirm it.
    const review = reviewDraft(draft, session.rights, confirmWithinMs !== undefined);
    if (!review) return { kind: 'unchanged' };
    if (review.errors.length > 0) return { kind: 'faulty', review };
    const { base, result: configuration, renames } = draft.editor;
    const result = await appliance.commit({ base, configuration, renames, author, force, confirmWithinMs });
    if (result.kind === 'refused') return result;
    if (result.kind === 'stale') continue;
    const advice = base.schema.features.flatMap((feature) => feature.advise?.(base, configuration) ?? []);
    return { kind: 'committed', warnings: [...review.warnings, ...(result.warnings ?? []), ...advice] };
  }
}
