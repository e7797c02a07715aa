/** Previews and commits changes that came as data. */

import { changesBetween } from '../../../os/config/changes.ts';
import { differenceLines, differences } from '../../../os/config/diff.ts';
import { keyOf } from '../../../os/config/printer.ts';
import type { Review } from '../../../os/config/review.ts';
import { brokenPromises, newWarnings } from '../../../os/features/analysis/commit.ts';
import type { Session } from '../session.ts';
import { reviewDraft, submitDraft } from '../submit.ts';
import type { ChangeFault, ChangeOutcome, Submission } from './desk.ts';
import { Drafting } from './drafting.ts';
import { mightCutOff } from './footing.ts';
import { typedLines } from './typed-lines.ts';

const CONFLICT = "Another user's commit conflicts with this change.";

function faultsOf({ errors, places }: Review, drafting: Drafting): ChangeFault[] {
  return errors.map((message) => {
    const place = places?.get(message);
    const change = place && drafting.changeOf.get(place.entry.id);
    if (!place || change === undefined) return { message };
    return { message: place.message, change, setting: place.setting && keyOf(place.setting) };
  });
}

/** The check names a missing line, which a form has to put beside its field. */
function lacking({ draft: { editor }, changeOf }: Drafting): ChangeFault[] {
  const { schema } = editor.base;
  return changesBetween(editor.base, editor.result, editor.renames).flatMap(({ after: entry }) => {
    if (!entry || !changeOf.has(entry.id) || schema.natureOf(entry.kind, entry.name) === 'marker') return [];
    const missing = schema.settingsOf(entry.kind).filter((setting) => setting.required && !entry.has(setting));
    return missing.map((setting) => ({
      message: `"${setting.keyword}" is required.`,
      change: changeOf.get(entry.id),
      setting: keyOf(setting),
    }));
  });
}

type Verdict = Pick<ChangeOutcome, 'state'> & Partial<ChangeOutcome>;

function faulty(review: Review, drafting: Drafting): Verdict {
  return { state: review.isForbidden ? 'forbidden' : 'invalid', faults: faultsOf(review, drafting) };
}

function refused(reasons: readonly string[]): Verdict {
  return { state: 'refused', faults: reasons.map((message) => ({ message })) };
}

async function preview({ appliance, rights, login }: Session, drafting: Drafting): Promise<Verdict> {
  const review = reviewDraft(drafting.draft, rights);
  if (!review) return { state: 'unchanged' };
  if (review.errors.length > 0) return faulty(review, drafting);
  const { base, result } = drafting.draft.editor;
  const broken = await brokenPromises(base, result, rights, appliance.live(result));
  if (broken.length > 0) return refused(broken);
  return { state: 'ready', warnings: [...review.warnings, ...(await newWarnings(base, result, rights, login))] };
}

async function commit(session: Session, drafting: Drafting, submission: Submission): Promise<Verdict> {
  const { draft } = drafting;
  const { force, confirmWithinMs, ifRiskyConfirmWithinMs: ifRisky } = submission;
  const isRisky = mightCutOff(session.login.origin, draft.editor.base, draft.editor.result);
  let outcome = await submitDraft(session, draft, {
    force,
    confirmed: confirmWithinMs ?? (isRisky ? ifRisky : undefined),
  });
  if (outcome.kind === 'refused' && outcome.isLockOut && ifRisky !== undefined) {
    outcome = await submitDraft(session, draft, { confirmed: ifRisky });
  }
  if (outcome.kind === 'conflict') return { state: 'conflict', faults: [{ message: CONFLICT }], lines: [], diff: [] };
  if (outcome.kind === 'faulty') return faulty(outcome.review, drafting);
  if (outcome.kind === 'refused') return refused(outcome.reason.split('\n'));
  const { undoInMs, current: revision } = session.appliance.history;
  return { state: outcome.kind, warnings: outcome.kind === 'committed' ? outcome.warnings : [], undoInMs, revision };
}

export async function submit(session: Session, submission: Submission, isPreview: boolean): Promise<ChangeOutcome> {
  const { appliance, rights } = session;
  const drafting = await Drafting.of(submission.changes, appliance.configuration(), rights);
  const isReported = (fault: ChangeFault) =>
    drafting.faults.some(({ change, setting }) => change === fault.change && setting === fault.setting);
  const faults = [...drafting.faults, ...lacking(drafting).filter((fault) => !isReported(fault))];
  if (faults.length > 0) return { state: drafting.failure ?? 'invalid', faults, warnings: [], lines: [], diff: [] };
  const { base, result, renames } = drafting.draft.editor;
  const lines = typedLines(drafting.edits);
  const diff = [...differenceLines(differences(base, result, rights, renames), result)];
  const verdict = await (isPreview ? preview(session, drafting) : commit(session, drafting, submission));
  const warnings = verdict.warnings ? [...drafting.warnings, ...verdict.warnings] : [];
  return { faults: [], lines, diff, ...verdict, warnings };
}
