/** Previews and commits changes that came as data. */

import { changesBetween, sameConfiguration } from '../../../os/config/changes.ts';
import type { Configuration } from '../../../os/config/configuration.ts';
import type { Kind, Setting } from '../../../os/config/declaration.ts';
import { differenceLines, differences } from '../../../os/config/diff.ts';
import { sameValue } from '../../../os/config/entry.ts';
import { keyOf } from '../../../os/config/printer.ts';
import type { Review } from '../../../os/config/review.ts';
import { brokenPromises, newWarnings } from '../../../os/features/analysis/commit.ts';
import type { Origin } from '../../../os/features/appliance.ts';
import { onlyDuring } from '../../../os/features/profiles/declarations.ts';
import { gateway, gatewayBond, route, subnet } from '../../../os/features/routing/declarations.ts';
import { stealth } from '../../../os/features/stealth/declarations.ts';
import { ports, services } from '../../../os/features/system/declarations.ts';
import { tunnel } from '../../../os/features/tunnels/declarations.ts';
import type { Session } from '../session.ts';
import { reviewDraft, submitDraft } from '../submit.ts';
import type { ChangeFault, ChangeOutcome, Submission } from './desk.ts';
import { Drafting } from './drafting.ts';
import { typedLines } from './typed-lines.ts';

const CONFLICT = "Another user's commit conflicts with this change.";

/** What a connection to the appliance rests on in ways that the lock-out check cannot see, such as a cable. */
function footingOf(origin: Origin): Map<Kind, readonly Setting[]> {
  if (!('side' in origin)) return new Map();
  const farKinds = origin.side === 'lan' ? [] : [gateway, gatewayBond, route, tunnel];
  const kinds: Kind[] = [ports.wan, ports.lan, services[origin.way], ...farKinds];
  return new Map([
    ...kinds.map((kind): [Kind, Setting[]] => [kind, Object.values(kind.settings)]),
    [subnet, [subnet.settings.side, subnet.settings.address, subnet.settings.stealth, onlyDuring]],
    [stealth, [stealth.settings.lanAddress, stealth.settings.forward, stealth.settings.unknownArp]],
  ]);
}

function mightCutOff(origin: Origin, base: Configuration, result: Configuration): boolean {
  const footing = footingOf(origin);
  return changesBetween(base, result).some(({ before, after, moved }) => {
    const settings = footing.get((before ?? after)?.kind as Kind);
    if (!settings || !before || !after || moved) return settings !== undefined;
    return settings.some((setting) => !sameValue(setting, before.get(setting), after.get(setting)));
  });
}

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

function failure(state: ChangeOutcome['state'], faults: readonly ChangeFault[]): ChangeOutcome {
  return { state, faults, warnings: [], lines: [], diff: [] };
}

export async function submit(session: Session, submission: Submission, isPreview: boolean): Promise<ChangeOutcome> {
  const { appliance, rights, login } = session;
  const drafting = await Drafting.of(submission.changes, appliance.configuration(), rights);
  const { draft, faults } = drafting;
  const isReported = (fault: ChangeFault) =>
    faults.some(({ change, setting }) => change === fault.change && setting === fault.setting);
  const allFaults = [...faults, ...lacking(drafting).filter((fault) => !isReported(fault))];
  if (allFaults.length > 0) return failure(drafting.failure ?? 'invalid', allFaults);

  const { base, result, renames } = draft.editor;
  const told = {
    faults: [],
    lines: typedLines(drafting.edits),
    diff: [...differenceLines(differences(base, result, rights, renames), result)],
  };
  const refused = (review: Review) => ({
    ...told,
    warnings: [],
    state: review.isForbidden ? ('forbidden' as const) : ('invalid' as const),
    faults: faultsOf(review, drafting),
  });
  if (isPreview) {
    if (sameConfiguration(base, result)) return { ...told, state: 'unchanged', warnings: [] };
    const review = reviewDraft(draft, rights);
    if (review.errors.length > 0) return refused(review);
    const broken = await brokenPromises(base, result, rights, appliance.live(result));
    if (broken.length > 0)
      return { ...told, state: 'refused', warnings: [], faults: broken.map((message) => ({ message })) };
    return { ...told, state: 'ready', warnings: [...review.warnings, ...(await newWarnings(base, result, rights))] };
  }

  const { force, confirmWithinMs, ifRiskyConfirmWithinMs: ifRisky } = submission;
  const confirmed = confirmWithinMs ?? (mightCutOff(login.origin, base, result) ? ifRisky : undefined);
  let outcome = await submitDraft(session, draft, { force, confirmed });
  if (outcome.kind === 'refused' && outcome.isLockOut && ifRisky !== undefined) {
    outcome = await submitDraft(session, draft, { confirmed: ifRisky });
  }
  if (outcome.kind === 'conflict') return failure('conflict', [{ message: CONFLICT }]);
  if (outcome.kind === 'faulty') return refused(outcome.review);
  if (outcome.kind === 'refused') {
    return {
      ...told,
      state: 'refused',
      warnings: [],
      faults: outcome.reason.split('\n').map((message) => ({ message })),
    };
  }
  const { undoInMs, current: revision } = appliance.history;
  const warnings = outcome.kind === 'committed' ? outcome.warnings : [];
  return { ...told, state: outcome.kind, warnings, undoInMs, revision };
}
