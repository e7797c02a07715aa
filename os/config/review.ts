/** Judges whether a user may go from one configuration to another. Commits, rollbacks and restores all pass here. */
import { type Change, changesBetween, type Pair, pairsOf } from './changes.ts';
import { checkConfiguration, describeProblem, type Problem } from './check.ts';
import type { Configuration, Rename } from './configuration.ts';
import type { Kind } from './declaration.ts';
import type { Entry } from './entry.ts';
import { firstOf } from './plain-text.ts';
import type { Rights } from './rights.ts';
import { closestWord, didYouMean } from './suggestion.ts';

/** Whole sentences that name nothing which the user may not view. Any error refuses the change. */
export interface Review {
  readonly errors: readonly string[];
  /** Only those that the change brings. */
  readonly warnings: readonly string[];
  /** The errors are about the user's rights, and not the configuration. */
  readonly isForbidden?: boolean;
  /** Where an error lies, if the user may view all that it tells of. */
  readonly places?: ReadonlyMap<string, Problem>;
}

const MOST_MESSAGES = 20;
const HIDDEN_CHANGE = 'This would change something that you may not view.';

/** Why the user may not make this change to one entry, if so. */
export function forbidden({ before, after }: Pair, rights: Rights): string | undefined {
  const entry = (before ?? after) as Entry;
  if (!rights.mayView(entry)) return HIDDEN_CHANGE;
  if (!rights.mayEdit(entry)) return `You may not edit ${entry.title}.`;
  if (after && !rights.mayEdit(after)) return `You may not give ${entry.title} a level that you may not edit.`;
  return entry.kind.forbid?.(before, after, rights);
}

/** Each entry that the user may edit must stay behind the same entries that they may not. */
function* passings(kind: Kind, pairs: readonly Pair[], formerOrder: readonly Entry[], rights: Rights) {
  const locked = formerOrder.filter((entry) => !rights.mayEdit(entry));
  if (locked.length === 0) return;
  const lockedAhead = new Map<Entry, number>();
  let count = 0;
  for (const entry of formerOrder) lockedAhead.set(entry, rights.mayEdit(entry) ? count : count++);
  count = 0;
  for (const { before, after } of pairs) {
    if (!after) continue;
    if (count !== (before ? lockedAhead.get(before) : locked.length)) {
      const which = rights.mayEdit(after) ? after.title : `a ${kind.keyword}`;
      yield `You may not ${before ? `move ${which} past` : `put ${which} before`} a ${kind.keyword} that you may not edit.`;
      return;
    }
    if (!rights.mayEdit(after)) count++;
  }
}

/** All that the entries which the user may not edit rest on, at any remove. */
function usedByLocked(configuration: Configuration, rights: Rights): Set<Entry> {
  const used = new Set<Entry>();
  const visit = (entry: Entry) => {
    for (const reference of entry.references) {
      const target = configuration.resolve(reference);
      if (target) used.add(target);
    }
  };
  for (const entry of configuration.entries()) if (entry.references.length > 0 && !rights.mayEdit(entry)) visit(entry);
  for (const entry of used) visit(entry);
  return used;
}

function refusals(
  before: Configuration,
  after: Configuration,
  changes: readonly Change[],
  rights: Rights,
  renames: readonly Rename[],
) {
  const used = usedByLocked(before, rights);
  const edited = changes.filter((change) => !change.before?.equals(change.after));
  const indirect = edited.flatMap(({ before: entry }) =>
    entry && used.has(entry) && rights.mayEdit(entry)
      ? [`You may not change ${entry.title}: something that you may not edit uses it.`]
      : [],
  );
  if (indirect.length > 0) return indirect;
  const direct = edited.flatMap(
    (change) => forbidden(change, rights) ?? change.after?.kind.forbidCommit?.(before, change.after, rights) ?? [],
  );
  if (direct.length > 0) return direct;
  const reordered = new Set(
    changes.flatMap((change) => (change.after && (change.moved || !change.before) ? [change.after.kind] : [])),
  );
  return [...reordered]
    .filter(({ form }) => form === 'ordered')
    .flatMap((kind) => [...passings(kind, pairsOf(kind, before, after, renames), before.all(kind), rights)]);
}

function isVisible({ entry, mentions = [] }: Problem, rights: Rights): boolean {
  return [entry, ...mentions].every((mentioned) => rights.mayView(mentioned));
}

export function describeError(problem: Problem, rights: Rights): string {
  if (isVisible(problem, rights)) return describeProblem(problem);
  const visible = [problem.entry, ...(problem.mentions ?? [])].find((entry) => rights.mayView(entry));
  return `${visible ? `${visible.title}: ` : ''}This does not go together with something that you may not view.`;
}

/** A misspelt name opens a new entry, which then lacks the lines that the intended one has. */
function mistakenName({ entry }: Problem, before: Configuration, rights: Rights): string {
  const { kind, name, title } = entry;
  const isUnfinished = before.schema.settingsOf(kind).some((setting) => setting.required && !entry.has(setting));
  if (!isUnfinished || before.find(kind, name) || !rights.mayView(entry)) return '';
  const names = before.all(kind).flatMap((other) => (rights.mayView(other) ? other.name : []));
  const meant = closestWord(name, names);
  return meant ? ` This ${kind.keyword} is new, and "no ${title}" removes it.${didYouMean(meant)}` : '';
}

function shortened(messages: readonly string[]): string[] {
  return firstOf([...new Set(messages)], MOST_MESSAGES);
}

/**
 * `rights` are the user's under `before`. `renames` is given, even if empty, for a draft: every name in that was typed
 * by the user, so a message may repeat it.
 */
export function reviewChange(
  before: Configuration,
  after: Configuration,
  rights: Rights,
  renames?: readonly Rename[],
): Review {
  const changes = changesBetween(before, after, renames);
  const refused = refusals(before, after, changes, rights, renames ?? []);
  if (refused.length > 0) return { errors: shortened(refused), warnings: [], isForbidden: true };

  // A hidden entry cannot be newly referred to: it is as if it were not there.
  const formerly = new Map(changes.map((change) => [change.after, change.before]));
  const knows = (entry: Entry, target: Entry) =>
    rights.mayView(target) ||
    ((formerly.has(entry) ? formerly.get(entry) : entry)?.references.some(({ id }) => id === target.id) ?? false);
  const usesHidden = (entry: Entry | undefined) =>
    entry?.references.some((reference) => !knows(entry, after.resolve(reference) ?? entry));
  if (!renames && changes.some((change) => usesHidden(change.after))) return { errors: [HIDDEN_CHANGE], warnings: [] };

  const problems = checkConfiguration(after, knows);
  const errors = problems.filter(({ severity }) => severity === 'error');
  const explained = (error: Problem, i: number) =>
    describeError(error, rights) + (renames && i < MOST_MESSAGES ? mistakenName(error, before, rights) : '');
  if (errors.length > 0) {
    const messages = errors.map(explained);
    const places = new Map(errors.flatMap((error, i) => (isVisible(error, rights) ? [[messages[i], error]] : [])));
    return { errors: shortened(messages), warnings: [], places };
  }
  const warnings = problems.filter((problem) => isVisible(problem, rights)).map(describeProblem);
  const known = new Set(warnings.length > 0 ? checkConfiguration(before).map(describeProblem) : []);
  return { errors: [], warnings: shortened(warnings.filter((warning) => !known.has(warning))) };
}
