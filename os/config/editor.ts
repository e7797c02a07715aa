/** Makes a new configuration from an old one, edit by edit. It knows nothing of rights. */
import { Configuration, type Rename } from './configuration.ts';
import { hasNames, type Kind } from './declaration.ts';
import { type Edit, type OpenEdit, Refusal, type SettingEdit, type Target } from './edit.ts';
import { Entry, level } from './entry.ts';
import { quoted } from './plain-text.ts';
import { entryId, referencesIn, renamedIn } from './reference.ts';
import { type Row, TableEditor } from './table-editor.ts';

const MOST_ENTRIES = 100_000;

/** The same for an entry that is missing and one that is hidden. */
export function noSuchEntry(kind: string, name: string): string {
  return `There is no ${kind} named ${quoted(name)}.`;
}

export class Editor {
  readonly base: Configuration;
  readonly #tables = new Map<Kind, TableEditor>();
  /** Kinds whose marker has been named. */
  readonly #marked = new Set<Kind>();
  /** The name in the base, by the present id. Nothing for an entry that was made here. */
  readonly #origins = new Map<string, Rename | undefined>();
  /** Kinds that have changed since `#result` was made. */
  readonly #changed = new Set<Kind>();
  #result: Configuration;
  #count = 0;

  constructor(base: Configuration) {
    this.base = this.#result = base;
    for (const [kind, table] of base.tables) {
      if (hasNames(kind)) this.#count += table.size - (kind.builtIn?.length ?? 0);
    }
  }

  get result(): Configuration {
    if (this.#changed.size === 0) return this.#result;
    const tables = new Map(this.#result.tables);
    for (const kind of this.#changed) tables.set(kind, this.#table(kind).table());
    this.#changed.clear();
    this.#result = new Configuration(this.base.schema, tables);
    return this.#result;
  }

  get renames(): Rename[] {
    return [...this.#origins.values()].filter((rename) => rename !== undefined);
  }

  has({ kind, name }: Target): boolean {
    const table = this.#tables.get(kind);
    return (table ? table.row(name) : this.base.find(kind, name)) !== undefined;
  }

  find({ kind, name }: Target): Entry | undefined {
    const table = this.#tables.get(kind);
    return table ? table.row(name)?.editor.entry : this.base.find(kind, name);
  }

  /** The entry as it was in the base, under whatever name. */
  original({ kind, name }: Target): Entry | undefined {
    const id = entryId(kind.keyword, name);
    const from = this.#origins.has(id) ? this.#origins.get(id)?.from : name;
    return from === undefined ? undefined : this.base.find(kind, from);
  }

  /** Throws a Refusal. */
  apply(edit: Edit): void {
    if (edit.does === 'open') this.#open(edit);
    else if (edit.does === 'delete') this.#delete(edit);
    else if (edit.does === 'rename') this.#rename(edit, edit.to);
    else this.#change(edit);
    this.#changed.add(edit.kind);
  }

  /** Puts an entry in the place of its namesake. */
  replace(entry: Entry): void {
    this.#table(entry.kind).replace(this.#row(entry), entry);
    this.#changed.add(entry.kind);
  }

  /** Gives a value to each setting that makes its own and has none. */
  generate(): void {
    const { schema } = this.base;
    for (const kind of this.#tables.keys()) {
      for (const setting of schema.settingsOf(kind).filter(({ generate }) => generate)) {
        for (const entry of this.result.all(kind)) {
          const value = entry.has(setting) ? undefined : setting.generate?.(entry);
          if (value !== undefined) this.replace(entry.with(setting, value));
        }
      }
    }
  }

  #table(kind: Kind): TableEditor {
    const table = this.#tables.get(kind) ?? new TableEditor(this.base.table(kind));
    this.#tables.set(kind, table);
    return table;
  }

  #row({ kind, name }: Target): Row {
    const row = this.#table(kind).row(name);
    if (!row) throw new Refusal(noSuchEntry(kind.keyword, name));
    return row;
  }

  #natureOf({ kind, name }: Target) {
    return this.base.schema.natureOf(kind, name);
  }

  #open(edit: OpenEdit): void {
    const table = this.#table(edit.kind);
    const row = table.row(edit.name);
    let before: Row | undefined;
    if (edit.place) {
      const other = this.#row({ kind: edit.kind, name: edit.place.other });
      if (other === row) throw new Refusal(`An entry cannot go ${edit.place.side} itself.`);
      before = edit.place.side === 'before' ? other : other.next;
    }
    if (this.#natureOf(edit) === 'marker') {
      this.#marked.add(edit.kind);
      before ??= table.end;
    }
    if (!row) this.#create(edit, before ?? this.#placeForNew(edit));
    else if (before) table.move(row, before);
  }

  #placeForNew({ kind, last }: OpenEdit): Row {
    const { end } = this.#table(kind);
    const endsInMarker = this.#natureOf({ kind, name: end.previous.key }) === 'marker';
    return endsInMarker && !last && !this.#marked.has(kind) ? end.previous : end;
  }

  #create(edit: OpenEdit, before: Row): void {
    if (this.#count >= MOST_ENTRIES) {
      throw new Refusal(`A configuration holds at most ${MOST_ENTRIES.toLocaleString('en')} entries.`);
    }
    const builtIn = this.base.schema.empty.find(edit.kind, edit.name);
    const blank = new Entry(edit.kind, edit.name, builtIn?.values);
    this.#table(edit.kind).add(edit.level === undefined ? blank : blank.with(level, edit.level), before);
    this.#origins.set(blank.id, undefined);
    this.#count++;
  }

  #refuseIfPermanent(target: Target, what: string): void {
    const nature = this.#natureOf(target);
    if (nature === undefined || nature === 'removable') return;
    throw new Refusal(`${target.kind.keyword} ${target.name.toLowerCase()} is built in, and cannot be ${what}.`);
  }

  #delete(target: Target): void {
    if (!hasNames(target.kind)) {
      this.replace(new Entry(target.kind, ''));
      return;
    }
    this.#refuseIfPermanent(target, 'deleted');
    this.#table(target.kind).delete(this.#row(target));
    this.#origins.delete(entryId(target.kind.keyword, target.name));
    this.#count--;
  }

  #rename(target: Target, to: string): void {
    const { kind } = target;
    const [table, row] = [this.#table(kind), this.#row(target)];
    this.#refuseIfPermanent(target, 'renamed');
    if ((table.row(to) ?? row) !== row) throw new Refusal(`There is already a ${kind.keyword} named "${to}".`);
    const [old, from] = [row.editor.entry, this.original(target)?.name];
    const renamed = new Entry(kind, to, old.values);
    table.replace(row, renamed);
    this.#changed.add(kind);
    this.#origins.delete(old.id);
    this.#origins.set(renamed.id, from === undefined ? undefined : { kind, from, to });
    this.#redirect(old.id, to);
  }

  #redirect(id: string, to: string): void {
    const mentions = (value: unknown) => referencesIn(value).some((reference) => reference.id === id);
    for (const entry of this.result.entries()) {
      if (!entry.references.some((reference) => reference.id === id)) continue;
      const values = new Map(entry.values);
      for (const [setting, value] of entry.values) {
        if (mentions(value))
          values.set(
            setting,
            renamedIn(value, (found) => (found.id === id ? to : found.name)),
          );
      }
      this.replace(new Entry(entry.kind, entry.name, values));
    }
  }

  #change(edit: SettingEdit): void {
    const nature = this.#natureOf(edit);
    if (nature === 'fixed' || nature === 'marker') this.#refuseIfPermanent(edit, 'changed');
    this.#row(edit).editor.apply(edit);
  }
}
