/** Makes a draft of changes that came as data, by the same edits and under the same rights as typed lines. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Configuration } from '../../../os/config/configuration.ts';
import { hasNames, type Kind, type Setting } from '../../../os/config/declaration.ts';
import { asKept, type Edit, Refusal, type SettingEdit, type Target } from '../../../os/config/edit.ts';
import { noSuchEntry } from '../../../os/config/editor.ts';
import { level, sameValue } from '../../../os/config/entry.ts';
import { isList } from '../../../os/config/grammar.ts';
import { quoted } from '../../../os/config/plain-text.ts';
import { keyOf, View } from '../../../os/config/printer.ts';
import { entryId } from '../../../os/config/reference.ts';
import type { Rights } from '../../../os/config/rights.ts';
import { Fault } from '../../../os/config/scanner.ts';
import { closestWord, didYouMean } from '../../../os/config/suggestion.ts';
import { name as entryName } from '../../../os/config/values/text.ts';
import { Draft } from '../draft.ts';
import { Forbidden } from '../edit-rights.ts';
import { readWhole, valueFrom } from './datum.ts';
import type { Change, ChangeFault, ChangeOutcome, Values } from './desk.ts';
import { Entries } from './entries.ts';

/** Each takes a tenth of a second to hash. */
const MOST_PASSWORDS = 100;
/** No more are sought after these. */
const MOST_FAULTS = 100;
/** Thousands of changes take seconds, on the thread where keys echo. */
const SLICE_MS = 5;

type SetChange = Change & { does: 'set' };

class Missing extends Refusal {}
class Conflict extends Refusal {}

function stateFor(error: Refusal | Fault): ChangeOutcome['state'] {
  if (error instanceof Forbidden) return 'forbidden';
  if (error instanceof Conflict) return 'conflict';
  return error instanceof Missing ? 'missing' : 'invalid';
}

export class Drafting {
  readonly draft: Draft;
  /** As given, so with a password where the draft has its hash. */
  readonly edits: Edit[] = [];
  readonly faults: ChangeFault[] = [];
  readonly warnings: string[] = [];
  /** That of the first fault. */
  failure?: ChangeOutcome['state'];
  /** The last change to each entry, by its id. */
  readonly changeOf = new Map<string, number>();
  readonly #rights: Rights;
  readonly #base: Entries;
  #index = 0;
  #passwords = 0;

  static async of(changes: readonly Change[], running: Configuration, rights: Rights): Promise<Drafting> {
    const drafting = new Drafting(running, rights);
    let until = performance.now() + SLICE_MS;
    for (const [index, change] of changes.entries()) {
      if (performance.now() > until) until = await nextTurn().then(() => performance.now() + SLICE_MS);
      drafting.#index = index;
      await drafting.#attempt(undefined, () => drafting.#make(change));
    }
    return drafting;
  }

  private constructor(running: Configuration, rights: Rights) {
    this.draft = new Draft(running);
    this.#rights = rights;
    this.#base = new Entries(running, rights);
  }

  /** Every field's fault is found in one go. */
  async #attempt(setting: string | undefined, step: () => unknown): Promise<void> {
    if (this.faults.length >= MOST_FAULTS) return;
    try {
      await step();
    } catch (error) {
      if (!(error instanceof Fault || error instanceof Refusal)) throw error;
      this.faults.push({ message: error.message, change: this.#index, setting });
      this.failure ??= stateFor(error);
    }
  }

  #apply(edit: Edit, kept = edit): void {
    this.draft.apply(kept, this.#rights);
    this.edits.push(edit);
  }

  async #make(change: Change): Promise<void> {
    const kind = this.#base.kind(change.kind);
    if (!kind) throw new Missing(`There is no setting or kind of entry named ${quoted(change.kind)}.`);
    const name = await this.#readName(kind, change.name);
    if (name === undefined) return;
    const target = { kind, name };
    if (!this.#isFree(change, target)) return;
    this.changeOf.set(entryId(kind.keyword, change.does === 'rename' ? change.to : name), this.#index);
    const original = this.draft.editor.original(target);
    const isHidden = original && !this.#rights.mayView(original);
    if (change.does !== 'set' && (!this.draft.editor.has(target) || isHidden)) {
      throw new Missing(noSuchEntry(kind.keyword, name));
    }
    if (change.does === 'delete') return this.#delete(target);
    if (change.does === 'rename') return this.#rename(target, change.to);
    this.#open(target, change.does === 'set' ? change : {});
    const isReplacing = change.does === 'set' && change.replace;
    await this.#setAll(target, change.does, { ...(isReplacing && this.#resets(target)), ...change.values });
  }

  async #readName(kind: Kind, given: string | undefined): Promise<string | undefined> {
    let name: string | undefined;
    await this.#attempt('name', () => {
      if (!hasNames(kind) && given) throw new Refusal(`"${kind.keyword}" takes no name.`);
      if (hasNames(kind) && !given?.trim()) throw new Refusal('It needs a name.');
      if (/[\s,]/.test(given?.trim() ?? '')) throw new Refusal('A name has no spaces or commas. Join words with "-".');
      name = hasNames(kind) ? (readWhole(entryName, given as string) as string) : '';
    });
    return name;
  }

  /** Throws for an entry that has changed, and reports a name that is taken. */
  #isFree({ ifVersion }: Change, { kind, name }: Target): boolean {
    if (ifVersion === undefined) return true;
    const entry = this.#base.find({ kind: kind.keyword, name });
    if (ifVersion === null && entry) {
      const message = `There is already a ${kind.keyword} named ${quoted(name)}.`;
      this.faults.push({ message, change: this.#index, setting: 'name' });
      this.failure ??= 'conflict';
      return false;
    }
    if (ifVersion === null || (entry && this.#base.versionOf(entry) === ifVersion)) return true;
    throw new Conflict(`Somebody has ${entry ? 'changed' : 'deleted or renamed'} this since you read it.`);
  }

  async #delete(target: Target): Promise<void> {
    if (target.kind.form !== 'line') return this.#apply({ does: 'delete', ...target });
    return this.#setAll(target, 'set', { [keyOf(target.kind.settings.value)]: null });
  }

  async #rename(target: Target, given: string): Promise<void> {
    if (!hasNames(target.kind)) throw new Refusal(`"${target.kind.keyword}" takes no name.`);
    const to = await this.#readName(target.kind, given);
    if (to !== undefined) await this.#attempt('name', () => this.#apply({ does: 'rename', ...target, to }));
  }

  #open(target: Target, { before, after }: Pick<SetChange, 'before' | 'after'>): void {
    const { kind } = target;
    const other = before ?? after;
    if (other !== undefined && kind.form !== 'ordered') throw new Refusal(`"${kind.keyword}" has no order.`);
    if (before !== undefined && after !== undefined) throw new Refusal('Give "before" or "after", not both.');
    const place =
      other === undefined ? undefined : ({ side: before === undefined ? 'after' : 'before', other } as const);
    // Naming a marker would move it.
    const isMarker = this.draft.editor.base.schema.natureOf(kind, target.name) === 'marker';
    if (kind.form === 'line' || (isMarker && !place)) return;
    this.#apply({ does: 'open', ...target, place });
  }

  /** What the user cannot see, they cannot have meant to leave out. */
  #resets(target: Target): Values {
    const { base } = this.draft.editor;
    const original = this.draft.editor.original(target);
    const view = new View(base, this.#rights);
    const isKept = (setting: Setting) =>
      setting.secret || setting === level || (original && view.withholds(original, setting));
    const reset = base.schema.settingsOf(target.kind).filter((setting) => !isKept(setting));
    return Object.fromEntries(reset.map((setting) => [keyOf(setting), null]));
  }

  async #setAll(target: Target, does: SettingEdit['does'], values: Values): Promise<void> {
    const settings = this.draft.editor.base.schema.settingsOf(target.kind);
    const keys = settings.map(keyOf);
    for (const key of Object.keys(values).filter((given) => !keys.includes(given))) {
      await this.#attempt(key, () => {
        throw new Refusal(`${target.kind.keyword} has no setting ${quoted(key)}.${didYouMean(closestWord(key, keys))}`);
      });
    }
    // A new password wins over the old hash that comes with it.
    for (const setting of settings.toSorted((a, b) => Number(!!a.keptAs) - Number(!!b.keptAs))) {
      const given = values[keyOf(setting)];
      // A form cannot show a secret, so an empty field leaves it.
      if (given === undefined || (setting.secret && given === '')) continue;
      await this.#attempt(keyOf(setting), async () => {
        await this.#set({ does, ...target, setting, value: valueFrom(setting, given) });
        if (given !== null && String(given).trim() === '') this.#warnIfWidened(target, setting);
      });
    }
  }

  /** A script whose list came out empty seldom means "any". */
  #warnIfWidened(target: Target, setting: Setting): void {
    const original = this.draft.editor.original(target);
    const meansAny = isList(setting.type) && setting.type.empty?.[0] === 'any';
    if (!meansAny || !original?.has(setting)) return;
    this.warnings.push(`${original.title}: Its "${setting.keyword}" is now empty, which matches anything.`);
  }

  async #set(edit: SettingEdit): Promise<void> {
    const { does, setting, value } = edit;
    if (does !== 'set' && !setting.repeatable && !isList(setting.type)) {
      throw new Refusal(`"${setting.keyword}" is no list, so it can only be set.`);
    }
    if (does !== 'set' && !(value as unknown[] | undefined)?.length) throw new Refusal(`Name the items to ${does}.`);
    const entry = this.draft.editor.find(edit);
    const isPlain =
      !setting.secret && entry && !new View(this.draft.editor.base, this.#rights).withholds(entry, setting);
    if (does === 'set' && isPlain && sameValue(setting, value, entry.get(setting))) return;
    if (setting.keptAs && ++this.#passwords > MOST_PASSWORDS) {
      throw new Refusal(`One commit takes at most ${MOST_PASSWORDS} passwords.`);
    }
    this.#apply(edit, await asKept(edit));
  }
}
