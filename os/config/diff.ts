/** Describes a change to somebody who may not be allowed to see all of it. */
import { type Change, changesBetween } from './changes.ts';
import type { Configuration, Rename } from './configuration.ts';
import type { Kind, Setting } from './declaration.ts';
import { type Entry, sameValue } from './entry.ts';
import { joinWords } from './grammar.ts';
import { View } from './printer.ts';
import { ALL_RIGHTS, type Rights } from './rights.ts';

/** What `| json` prints. */
export interface Difference {
  readonly kind: string;
  /** Absent for a single line or an entry without a name. */
  readonly name?: string;
  readonly change: 'added' | 'removed' | 'changed';
  readonly renamedFrom?: string;
  /** Where a moved entry, or a new one that is not last, now stands: `before NAME` or `after NAME`. */
  readonly place?: string;
  readonly removedLines: readonly string[];
  readonly addedLines: readonly string[];
}

function linesOf(view: View, entry: Entry | undefined, setting: Setting): string[] {
  return entry && (entry.has(setting) || setting.alwaysShown) ? view.settingLines(entry, setting) : [];
}

function changedLines({ before, after }: Change, kind: Kind, oldView: View, newView: View, isDraft: boolean) {
  let [removedLines, addedLines]: string[][] = [[], []];
  for (const setting of newView.configuration.schema.settingsOf(kind)) {
    if (before && after && sameValue(setting, before.get(setting), after.get(setting))) continue;
    // A name that the user has just typed is shown back, or the diff would tell a hidden entry from a missing one.
    const typed = isDraft && !setting.secret && !(before && oldView.withholds(before, setting));
    const was = linesOf(oldView, before, setting);
    const is = linesOf(typed ? new View(newView.configuration, ALL_RIGHTS) : newView, after, setting);
    const [wasSet, isSet] = [new Set(was), new Set(is)];
    const [gone, come] = [was.filter((line) => !isSet.has(line)), is.filter((line) => !wasSet.has(line))];
    // A withheld or reordered value changes though no line of it does.
    const alike = gone.length + come.length === 0;
    removedLines = removedLines.concat(alike ? was : gone);
    addedLines = addedLines.concat(alike ? is : come);
  }
  return { removedLines, addedLines };
}

/** The place of each visible entry of an ordered kind that is moved, or new and followed by an old one. */
function placesOf(
  changes: readonly Change[],
  after: Configuration,
  visible: (entry: Entry) => boolean,
): Map<Entry, string> {
  const places = new Map<Entry, string>();
  const added = new Set(changes.filter((change) => !change.before).map((change) => change.after));
  const moved = new Set(changes.filter((change) => change.moved).map((change) => change.after));
  for (const kind of after.schema.kinds.filter(({ form }) => form === 'ordered')) {
    const entries = after.all(kind).filter(visible);
    const lastOld = entries.findLastIndex((entry) => !added.has(entry));
    for (const [i, entry] of entries.entries()) {
      if (!moved.has(entry) && !(added.has(entry) && i < lastOld)) continue;
      places.set(entry, i + 1 < entries.length ? `before ${entries[i + 1].name}` : `after ${entries[i - 1].name}`);
    }
  }
  return places;
}

/** `renames` is given, even if empty, when `after` is this user's own draft. */
export function differences(
  before: Configuration,
  after: Configuration,
  rights: Rights = ALL_RIGHTS,
  renames?: readonly Rename[],
): Difference[] {
  // An entry that is hidden now must not show as it was in an old revision.
  const visible = (entry: Entry) =>
    rights.mayView(entry) && rights.mayView(before.find(entry.kind, entry.name) ?? entry);
  const changes = changesBetween(before, after, renames, { visible });
  const places = placesOf(changes, after, visible);
  const [oldView, newView] = [new View(before, rights), new View(after, rights)];
  return changes.map((change) => {
    const { kind, name } = (change.after ?? change.before) as Entry;
    return {
      kind: kind.keyword,
      name: name || undefined,
      change: !change.before ? 'added' : change.after ? 'changed' : 'removed',
      renamedFrom: change.before && change.before.name !== name ? change.before.name : undefined,
      place: change.after && places.get(change.after),
      ...changedLines(change, kind, oldView, newView, renames !== undefined),
    };
  });
}

/** `+` marks what is new, `-` what is gone, and `~` an entry that was moved or renamed. */
export function* differenceLines(found: readonly Difference[], { schema }: Configuration): Generator<string> {
  for (const { kind, name = '', change, renamedFrom, place = '', removedLines, addedLines } of found) {
    const indent = schema.kind(kind)?.form === 'line' ? '' : ' ';
    const mark = { added: '+', removed: '-', changed: place || renamedFrom ? '~' : ' ' }[change];
    if (indent) yield mark + joinWords([kind, name, place, renamedFrom ? `(was ${renamedFrom})` : '']);
    for (const line of removedLines) yield `-${indent}${line}`;
    for (const line of addedLines) yield `+${indent}${line}`;
  }
}
