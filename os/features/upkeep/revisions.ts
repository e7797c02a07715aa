/** The history of the configuration: listing it, going back, and confirming a trial. */
import { type Difference, differenceLines, differences } from '../../config/diff.ts';
import { clause, optional, record, restricted, type ValueType } from '../../config/grammar.ts';
import type { Revision } from '../../config/store/revision-file.ts';
import { REVISIONS_KEPT } from '../../config/store/revisions.ts';
import { integer } from '../../config/values/numbers.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { addressColumn, column, figure, readableTime, table } from '../layout.ts';
import { mayKnowOf } from '../log/lines.ts';
import { user } from '../users/declarations.ts';
import { mannerClauses } from './manner.ts';
import { replaceConfiguration, review } from './replacing.ts';

const stepsBack = integer(0, REVISIONS_KEPT, 'How many commits back, as in show revisions');

/** Counted back, or by its own number, which a commit in between does not shift. */
interface Choice {
  readonly back?: number;
  readonly revision?: number;
}

const byNumber = {
  revision: clause('The one with this number, as in show revisions', integer(1, 99_999_999, 'Its number')),
};

function oneWay<Value extends Choice>(type: ValueType<Value>): ValueType<Value> {
  return restricted(
    type,
    ({ back, revision }) =>
      back !== undefined && revision !== undefined
        ? 'Say how many commits back or which revision, not both.'
        : undefined,
    ['', '1', 'revision 1'],
  );
}

const whichRevision = oneWay(record({ back: optional(stepsBack) }, byNumber));

function authorData({ user: name, userLevel: level, from }: Revision, { configuration, rights }: CommandContext) {
  const isKnown = level === undefined || mayKnowOf({ kind: user.keyword, name, level }, configuration, rights);
  return isKnown ? { user: name, from } : { user: null, from: null };
}

/** Newest first, from the one that runs. Any that are newer were damaged, or undone on a disk that refused the note. */
async function earlierRevisions({ appliance: { history } }: CommandContext): Promise<Revision[]> {
  return (await history.revisions()).filter(({ number }) => number <= (history.current ?? Infinity));
}

function stepsTo({ back = 0, revision }: Choice, revisions: readonly Revision[]): number {
  const steps = revision === undefined ? back : revisions.findIndex(({ number }) => number === revision);
  if (steps < 0) throw new CommandFailure(`Revision ${revision} is not kept. See "show revisions".`);
  return steps;
}

async function readBack(back: number, revisions: readonly Revision[], { appliance }: CommandContext) {
  if (back >= revisions.length) {
    const reach = revisions.length > 1 ? `The oldest is ${revisions.length - 1} back.` : 'There is no earlier one.';
    throw new CommandFailure(`No revision is ${back} back. ${reach}`);
  }
  const { number } = revisions[back];
  return { number, configuration: await appliance.history.configurationOf(number) };
}

async function revisionAt(choice: Choice, context: CommandContext) {
  const revisions = await earlierRevisions(context);
  return readBack(stepsTo(choice, revisions), revisions, context);
}

function describeDifferences(found: readonly Difference[], { configuration }: CommandContext) {
  return found.length > 0 ? differenceLines(found, configuration) : 'No difference.';
}

const showRevisions = command({
  words: 'show revisions',
  help: `The last ${REVISIONS_KEPT} commits, with who made each and when`,
  area: 'backup',
  run: async (context) =>
    (await earlierRevisions(context)).map((revision, back) => ({
      back,
      revision: revision.number,
      time: revision.time,
      ...authorData(revision, context),
      cause: revision.cause,
      unconfirmed: revision.undoTo !== undefined && back === 0,
    })),
  render: (rows, { configuration }) =>
    table(
      rows,
      [
        figure('Back', (row) => row.back),
        figure('Revision', (row) => String(row.revision)),
        column('Time', (row) => readableTime(row.time, configuration)),
        column('User', (row) => row.user ?? '-'),
        addressColumn('From', (row) => row.from ?? '-'),
        column('Cause', (row) => (row.unconfirmed ? `${row.cause}, awaits confirm` : row.cause)),
      ],
      configuration,
    ),
});

const showRollback = command({
  words: 'show rollback',
  givesWay: true,
  help: 'What a rollback would change',
  area: 'backup',
  argument: whichRevision,
  run: async (context, { back = 1, revision }) =>
    differences(context.configuration, (await revisionAt({ back, revision }, context)).configuration, context.rights),
  render: describeDifferences,
});

const showChanges = command({
  words: 'show revisions changes',
  help: 'What the last commit, or an earlier one, changed',
  area: 'backup',
  argument: whichRevision,
  async run(context, choice) {
    const { configuration, rights } = context;
    const revisions = await earlierRevisions(context);
    const back = stepsTo(choice, revisions);
    const [after, before] = await Promise.all([back, back + 1].map((steps) => readBack(steps, revisions, context)));
    // An entry that is hidden now must not show as it was.
    const isVisible = ({ kind, name }: Difference) => {
      const declared = configuration.schema.kind(kind);
      const entry =
        declared && (name === undefined ? configuration.only(declared) : configuration.find(declared, name));
      return !entry || rights.mayView(entry);
    };
    return differences(before.configuration, after.configuration, rights).filter(isVisible);
  },
  render: describeDifferences,
});

const rollback = command({
  words: 'rollback',
  help: 'Commit the configuration of one or more commits ago',
  area: 'backup',
  notWhileConfiguring: true,
  argument: oneWay(record({ back: optional(stepsBack) }, { ...byNumber, ...mannerClauses })),
  async run(context, { back = 1, revision, ...manner }) {
    const { number, configuration } = await revisionAt({ back, revision }, context);
    return { ...(await replaceConfiguration(context, configuration, 'rollback', manner)), sameAs: number };
  },
  render: ({ revision, sameAs }) => `Rolled back: revision ${revision} is the same as ${sameAs}.`,
});

/** It needs no right: the trial may have taken its author's away, on purpose. */
const confirm = command({
  words: 'confirm',
  givesWay: true,
  help: 'Keep what "commit confirmed" applied',
  async run({ appliance, login }) {
    await appliance.history.confirm(login);
    return { revision: appliance.history.current };
  },
  render: ({ revision }) => `Revision ${revision} is confirmed.`,
});

const revert = command({
  words: 'configure revert now',
  help: 'Undo what "commit confirmed" applied, without waiting',
  area: 'backup',
  async run(context) {
    const { appliance, configuration, login } = context;
    review(context, appliance.history.startup());
    await appliance.history.revert(configuration, login);
    return { revision: appliance.history.current };
  },
  render: ({ revision }) => `Undone. Revision ${revision} is running.`,
});

export const revisionCommands = [showRevisions, showChanges, showRollback, rollback, confirm, revert];
