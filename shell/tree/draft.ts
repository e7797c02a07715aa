/** One user's uncommitted changes, which follow other users' commits for as long as they touch different entries. */
import { changesBetween } from '../../os/config/changes.ts';
import type { Configuration } from '../../os/config/configuration.ts';
import { type Edit, Refusal } from '../../os/config/edit.ts';
import { Editor } from '../../os/config/editor.ts';
import { joinWords } from '../../os/config/grammar.ts';
import { entryId } from '../../os/config/reference.ts';
import type { Rights } from '../../os/config/rights.ts';
import { applyAs } from './edit-rights.ts';

function idsOf(edit: Edit): string[] {
  return (edit.does === 'rename' ? [edit.name, edit.to] : [edit.name]).map((name) => entryId(edit.kind.keyword, name));
}

export class Draft {
  editor: Editor;
  /** The titles of entries that somebody else changed too. While there are any, the draft stays on its old base. */
  conflicts: readonly string[] = [];
  #edits: Edit[] = [];
  #lastSeen: Configuration;

  constructor(base: Configuration) {
    this.editor = new Editor(base);
    this.#lastSeen = base;
  }

  get isEmpty(): boolean {
    return this.#edits.length === 0;
  }

  /** Throws a Refusal. */
  apply(edit: Edit, rights: Rights): void {
    const onlyLooks =
      edit.does === 'open' &&
      !edit.place &&
      this.editor.has(edit) &&
      this.editor.base.schema.natureOf(edit.kind, edit.name) !== 'marker';
    const applied = applyAs(rights, this.editor, edit);
    if (!onlyLooks) this.#edits.push(applied);
  }

  /** Moves the draft onto the running configuration, unless they conflict. */
  follow(running: Configuration): void {
    if (running === this.#lastSeen) return;
    this.#lastSeen = running;
    const { editor, clashing } = this.#replay(running);
    this.conflicts = [...new Set([...clashing].map(({ kind, name }) => joinWords([kind.keyword, name])))];
    if (clashing.size === 0) this.editor = editor;
  }

  /** Gives up the changes that conflict, and keeps the rest. */
  discardConflicts(running: Configuration): void {
    const { editor, clashing } = this.#replay(running);
    this.#edits = this.#edits.filter((edit) => !clashing.has(edit));
    [this.editor, this.conflicts, this.#lastSeen] = [editor, [], running];
  }

  #replay(running: Configuration): { editor: Editor; clashing: Set<Edit> } {
    const [changed, moved] = [new Set<string>(), new Set<string>()];
    for (const { before, after } of this.isEmpty ? [] : changesBetween(this.editor.base, running)) {
      (before?.equals(after) ? moved : changed).add((before ?? after)?.id ?? '');
    }
    const editor = new Editor(running);
    const clashing = new Set<Edit>();
    for (const edit of this.#edits) {
      const moves = edit.does === 'open' && edit.place !== undefined;
      const clashes = idsOf(edit).some((id) => changed.has(id) || (moves && moved.has(id)));
      if (clashes || !succeeds(editor, edit)) clashing.add(edit);
    }
    return { editor, clashing };
  }
}

function succeeds(editor: Editor, edit: Edit): boolean {
  try {
    editor.apply(edit);
    return true;
  } catch (refusal) {
    if (refusal instanceof Refusal) return false;
    throw refusal;
  }
}
