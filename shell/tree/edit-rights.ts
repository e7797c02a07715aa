/**
 * Rights, line by line. The commit is judged as a whole by `reviewChange`; this gives the answer at the line that
 * earns it, and keeps the editor's own messages from telling of hidden entries.
 */
import type { Pair } from '../../os/config/changes.ts';
import { hasNames } from '../../os/config/declaration.ts';
import {
  changesSetting,
  type Edit,
  type OpenEdit,
  Refusal,
  type SettingEdit,
  type Target,
} from '../../os/config/edit.ts';
import { type Editor, noSuchEntry } from '../../os/config/editor.ts';
import { Entry, level } from '../../os/config/entry.ts';
import { View } from '../../os/config/printer.ts';
import { forbidden } from '../../os/config/review.ts';
import type { Rights } from '../../os/config/rights.ts';

/** The line could be done, but not by this user. */
export class Forbidden extends Refusal {}

class Judge {
  readonly #rights: Rights;
  readonly #editor: Editor;

  constructor(rights: Rights, editor: Editor) {
    this.#rights = rights;
    this.#editor = editor;
  }

  apply(edit: Edit): Edit {
    const { kind } = edit;
    if (!this.#rights.mayViewArea(kind.area) || (!hasNames(kind) && this.#isHidden(edit))) {
      throw new Forbidden(`You may not configure "${kind.keyword}".`);
    }
    if (edit.does === 'open') return this.#open(edit);
    this.#needVisible(edit);
    if (changesSetting(edit)) return this.#change(edit);
    const entry = this.#editor.find(edit) as Entry;
    if (edit.does === 'rename') {
      this.#needAvailable({ kind, name: edit.to });
      this.#needAllowed({ before: entry, after: new Entry(kind, edit.to, entry.values) });
    } else this.#needAllowed({ before: entry, after: hasNames(kind) ? undefined : new Entry(kind, '') });
    this.#editor.apply(edit);
    return edit;
  }

  #open(edit: OpenEdit): OpenEdit {
    const { kind, name, place } = edit;
    this.#needAvailable(edit);
    if (place) this.#needVisible({ kind, name: place.other });
    if (this.#editor.has(edit)) {
      this.#needEditable(edit);
      this.#editor.apply(edit);
      return edit;
    }
    const { lowestEditable = 1 } = this.#rights;
    const made = new Entry(kind, name, this.#editor.base.schema.empty.find(kind, name)?.values).with(
      level,
      lowestEditable,
    );
    this.#needAllowed({ after: made });
    // Nobody may put an entry before one that they may not edit, and a marker is no exception.
    const markerName = kind.builtIn?.find(({ nature }) => nature === 'marker')?.name;
    const marker = this.#editor.original({ kind, name: markerName ?? '' });
    const creation = { ...edit, level: lowestEditable, last: marker && !this.#rights.mayEdit(marker) };
    this.#editor.apply(creation);
    return creation;
  }

  #change(edit: SettingEdit): SettingEdit {
    const original = this.#needEditable(edit);
    const editsList = edit.does === 'remove' || (edit.does === 'add' && !edit.setting.repeatable);
    if (editsList && original && new View(this.#editor.base, this.#rights).withholds(original, edit.setting)) {
      throw new Forbidden(`"${edit.setting.keyword}" is withheld from you, so you can only replace it whole.`);
    }
    const previous = edit.kind.forbid || edit.setting === level ? this.#editor.find(edit) : undefined;
    this.#editor.apply(edit);
    const refusal =
      previous && forbidden({ before: original ?? previous, after: this.#editor.find(edit) }, this.#rights);
    if (!refusal) return edit;
    this.#editor.replace(previous);
    throw new Forbidden(refusal);
  }

  /** Entries that the draft made or changed are the user's own, so only the base's can be hidden. */
  #isHidden(target: Target): boolean {
    const original = this.#editor.has(target) && this.#editor.original(target);
    return original ? !this.#rights.mayView(original) : false;
  }

  #needVisible(target: Target): void {
    if (!this.#editor.has(target) || this.#isHidden(target))
      throw new Refusal(noSuchEntry(target.kind.keyword, target.name));
  }

  #needAvailable(target: Target): void {
    if (this.#isHidden(target)) throw new Refusal(`${target.kind.keyword} ${target.name}: name not available.`);
  }

  #needEditable(target: Target): Entry | undefined {
    const original = this.#editor.original(target);
    if (original && !this.#rights.mayEdit(original)) throw new Forbidden(`You may not edit ${original.title}.`);
    return original;
  }

  #needAllowed(pair: Pair): void {
    const refusal = forbidden(pair, this.#rights);
    if (refusal) throw new Forbidden(refusal);
  }
}

/** Applies the edit as this user, or throws a Refusal. Returns it as it was applied. */
export function applyAs(rights: Rights, editor: Editor, edit: Edit): Edit {
  return new Judge(rights, editor).apply(edit);
}
