/** `show impact`. */
import { changesBetween } from '../../config/changes.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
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
const UNJUDGED = 'Not proved: the draft changes an entry that uses one which you may not view.';

interface DraftImpact extends Impact {
  /** Why the assertions would refuse the commit. */
  readonly broken: readonly string[];
  /** The live sessions that the draft would not let start. Absent for those who may not view sessions. */
  readonly sessions?: { readonly total: number; readonly first: readonly string[] };
  /** Entries that the user may not view were left out. */
  readonly partial: boolean;
  /** The draft changes an entry that was left out, as it uses a hidden one. Then nothing is `proved`. */
  readonly unjudged: boolean;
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
  const isLeftOut = (entry: Entry | undefined, part: Configuration) =>
    entry !== undefined && DECIDING_KINDS.includes(entry.kind) && part.find(entry.kind, entry.name) !== entry;
  const partial = before !== configuration || after !== draft;
  const unjudged =
    partial &&
    changesBetween(configuration, draft).some((one) => isLeftOut(one.before, before) || isLeftOut(one.after, after));
  return {
    ...impact,
    proved: impact.proved && !unjudged,
    broken: await brokenPromises(configuration, draft, rights, appliance.live(draft), signal),
    sessions: impact.changed || !impact.proved ? await refusedSessions(context, after) : undefined,
    partial,
    unjudged,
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
    const { broken, sessions, partial, unjudged } = impact;
    yield* draft
      ? impactLines(impact, unjudged ? UNJUDGED : undefined)
      : ['There is no draft. Make a change under "configure terminal" first.'];
    if (sessions?.total) {
      yield `${counted(sessions.total, 'live session')} would be refused. Sessions go on until "clear sessions denied":`;
      yield* sessions.first.map((session) => `  ${session}`);
      if (sessions.total > sessions.first.length) yield `  and ${sessions.total - sessions.first.length} more`;
    }
    if (partial) yield 'Entries that you may not view are left out, so the real effect may differ.';
    if (broken.length > 0) yield* ['The commit would be refused:', ...broken.map((line) => `  ${line}`)];
  },
});
