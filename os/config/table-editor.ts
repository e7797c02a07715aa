/** The entries of one kind while they are being changed. A ring of rows makes every move take constant time. */
import type { Table } from './configuration.ts';
import type { Entry } from './entry.ts';
import { EntryEditor } from './entry-editor.ts';

export class Row {
  key: string;
  editor: EntryEditor;
  previous: Row = this;
  next: Row = this;

  constructor(key: string, editor: EntryEditor) {
    this.key = key;
    this.editor = editor;
  }
}

export class TableEditor {
  readonly #rows = new Map<string, Row>();
  /** Stands after the last row and before the first. Its editor is never used. */
  readonly end = new Row('', undefined as never);

  constructor(table: Table) {
    for (const entry of table.values()) this.add(entry, this.end);
  }

  row(name: string): Row | undefined {
    return this.#rows.get(name.toLowerCase());
  }

  add(entry: Entry, before: Row): void {
    const row = new Row(entry.name.toLowerCase(), new EntryEditor(entry));
    this.#rows.set(row.key, row);
    this.move(row, before);
  }

  move(row: Row, before: Row): void {
    if (row === before) return;
    unlink(row);
    [row.previous, row.next] = [before.previous, before];
    before.previous.next = row;
    before.previous = row;
  }

  /** The new entry may have another name. */
  replace(row: Row, entry: Entry): void {
    const key = entry.name.toLowerCase();
    if (key !== row.key) {
      this.#rows.delete(row.key);
      this.#rows.set(key, row);
    }
    [row.key, row.editor] = [key, new EntryEditor(entry)];
  }

  delete(row: Row): void {
    unlink(row);
    this.#rows.delete(row.key);
  }

  table(): Table {
    const table = new Map<string, Entry>();
    for (let row = this.end.next; row !== this.end; row = row.next) table.set(row.key, row.editor.entry);
    return table;
  }
}

function unlink(row: Row): void {
  row.previous.next = row.next;
  row.next.previous = row.previous;
}
