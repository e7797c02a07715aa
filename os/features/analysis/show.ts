/** `show impact`. */
import type { Configuration } from '../../config/configuration.ts';
import { reviewChange } from '../../config/review.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { filterNames } from '../diagnostics/filter-names.ts';
import { describePacket } from '../diagnostics/packets.ts';
import { counted } from '../layout.ts';
import { brokenPromises } from './commit.ts';
import { type Impact, impactLines, NO_IMPACT } from './impact-lines.ts';
import { DECIDING_KINDS, sameTables, visiblePart } from './scope.ts';
import { inSlices } from './slices.ts';

const SESSIONS_SHOWN = 5;

interface DraftImpact extends Impact {
  /** Why the assertions would refuse the commit. */
  readonly broken: readonly string[];
  /** The live sessions that the draft would not let start. Absent for those who may not view sessions. */
  readonly sessions?: { readonly total: number; readonly first: readonly string[] };
  /** Entries that the user may not view were left out. */
  readonly partial: boolean;
}

async function refusedSessions({ appliance, rights }: CommandContext, draft: Configuration) {
  if (!rights.mayViewArea('diagnostics')) return undefined;
  const { rulesOf } = await import('./study.ts');
  const amongFilters = appliance.running(filterNames).visibleTo(rights);
  const rules = rulesOf(draft, appliance.live(draft));
  const { total, sessions } = await appliance.dataplane.refusedBy(rules, { amongFilters }, SESSIONS_SHOWN);
  return { total, first: sessions.map(describePacket) };
}

async function impactOfDraft(context: CommandContext, draft: Configuration): Promise<DraftImpact> {
  const { appliance, configuration, rights, signal } = context;
  const [before, after] = [configuration, draft].map((whole) => visiblePart(whole, rights));
  let impact = NO_IMPACT;
  if (!sameTables(before, after, DECIDING_KINDS)) {
    const { impactOf } = await import('./impact.ts');
    impact = await inSlices(impactOf(before, after, { live: appliance.live() }), signal);
  }
  return {
    ...impact,
    broken: await brokenPromises(configuration, draft, rights, appliance.live(draft), signal),
    sessions: impact.changed || !impact.proved ? await refusedSessions(context, after) : undefined,
    partial: before !== configuration || after !== draft,
  };
}

export const showImpact = command<undefined, DraftImpact>({
  words: 'show impact',
  help: 'The traffic whose verdict, exit or translation the draft would change',
  area: 'filters',
  run(context) {
    const { configuration, draft = configuration, renames = [], rights } = context;
    const { errors } = reviewChange(configuration, draft, rights, renames);
    if (errors.length > 0)
      throw new CommandFailure([...errors, 'The draft cannot be judged until that is put right.'].join('\n'));
    return impactOfDraft(context, draft);
  },
  *render(impact, { draft }) {
    const { broken, sessions, partial } = impact;
    yield* draft ? impactLines(impact) : ['There is no draft. Make a change under "configure terminal" first.'];
    if (sessions?.total) {
      yield `${counted(sessions.total, 'live session')} would be refused. Sessions go on until "clear sessions denied":`;
      yield* sessions.first.map((session) => `  ${session}`);
      if (sessions.total > sessions.first.length) yield `  and ${sessions.total - sessions.first.length} more`;
    }
    if (partial) yield 'Entries that you may not view are left out, so the real effect may differ.';
    if (broken.length > 0) yield* ['The commit would be refused:', ...broken.map((line) => `  ${line}`)];
  },
});
