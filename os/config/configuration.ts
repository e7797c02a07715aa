/** A whole configuration, as an immutable value. A changed one shares all that did not change with the old one. */
import type { Kind, Line } from './declaration.ts';
import { Entry } from './entry.ts';
import type { Reference } from './reference.ts';
import type { Schema } from './schema.ts';

/** The entries of one kind in their order, by name in lower case. */
export type Table = ReadonlyMap<string, Entry>;

const NO_ENTRIES: Table = new Map();

export class Configuration {
  readonly schema: Schema;
  readonly tables: ReadonlyMap<Kind, Table>;

  constructor(schema: Schema, tables: ReadonlyMap<Kind, Table>) {
    this.schema = schema;
    this.tables = tables;
  }

  /** The same object for as long as no entry of the kind changes, so it can key a cache. */
  table(kind: Kind): Table {
    return this.tables.get(kind) ?? NO_ENTRIES;
  }

  /** In order, with the built-in ones. */
  all(kind: Kind): Entry[] {
    return [...this.table(kind).values()];
  }

  find(kind: Kind, name: string): Entry | undefined {
    return this.table(kind).get(name.toLowerCase());
  }

  /** The entry of a singleton or a line. */
  only(kind: Kind): Entry {
    return this.table(kind).get('') ?? new Entry(kind, '');
  }

  /** The value of a single line. */
  get<T>(line: Line<T>): T {
    return this.only(line).get(line.settings.value);
  }

  resolve(reference: Reference): Entry | undefined {
    const kind = this.schema.kind(reference.kind);
    return kind && this.find(kind, reference.name);
  }

  *entries(): Generator<Entry> {
    for (const kind of this.schema.kinds) yield* this.table(kind).values();
  }

  /** With this entry in the place of its namesake, or last. For many changes, use an Editor. */
  with(entry: Entry): Configuration {
    const table = new Map(this.table(entry.kind)).set(entry.name.toLowerCase(), entry);
    return new Configuration(this.schema, new Map(this.tables).set(entry.kind, table));
  }

  withLine<T>(line: Line<T>, value: T): Configuration {
    return this.with(this.only(line).with(line.settings.value, value));
  }
}

/** An entry that is the same one under a new name. */
export interface Rename {
  readonly kind: Kind;
  readonly from: string;
  readonly to: string;
}

export function reversed(renames: readonly Rename[]): Rename[] {
  return renames.map(({ kind, from, to }) => ({ kind, from: to, to: from }));
}

/** The renames of two commits, as if they were one. */
export function chained(first: readonly Rename[], second: readonly Rename[]): Rename[] {
  const continues = (earlier: Rename, later: Rename) =>
    earlier.kind === later.kind && earlier.to.toLowerCase() === later.from.toLowerCase();
  return [
    ...first.filter((earlier) => !second.some((later) => continues(earlier, later))),
    ...second.map((later) => ({
      ...later,
      from: first.find((earlier) => continues(earlier, later))?.from ?? later.from,
    })),
  ];
}
