/** One entry of a configuration: a filter, the `stealth` block, or a single line. It never changes. */
import { type Kind, type Setting, setting } from './declaration.ts';
import { joinWords } from './grammar.ts';
import { entryId, type Reference, referencesIn } from './reference.ts';
import { integer } from './values/numbers.ts';
import { text } from './values/text.ts';

export const levelNumber = integer(1, 8, 'A level');

/** The two settings that every entry takes. */
export const description = setting('description', text, 'A note for people');
export const level = setting('level', levelNumber, 'The level that a user needs to view or edit this entry', {
  default: 1,
  label: 'Access level',
  rare: true,
});

export class Entry {
  readonly kind: Kind;
  /** As first written. Empty for a singleton or a line. */
  readonly name: string;
  /** Only those that differ from their default. */
  readonly values: ReadonlyMap<Setting, unknown>;
  /** Unique in a configuration. */
  readonly id: string;
  #references?: readonly Reference[];

  constructor(kind: Kind, name: string, values: ReadonlyMap<Setting, unknown> = new Map()) {
    this.kind = kind;
    this.name = name;
    this.values = values;
    this.id = entryId(kind.keyword, name);
  }

  /** "filter mail-in". */
  get title(): string {
    return joinWords([this.kind.keyword, this.name]);
  }

  get level(): number {
    return this.get(level);
  }

  get references(): readonly Reference[] {
    this.#references ??= referencesIn([...this.values.values()]);
    return this.#references;
  }

  get<T>(setting: Setting<T>): T {
    return this.values.has(setting) ? (this.values.get(setting) as T) : setting.default;
  }

  /** Whether the setting differs from its default. */
  has(setting: Setting): boolean {
    return this.values.has(setting);
  }

  with<T>(setting: Setting<T>, value: T): Entry {
    const values = new Map(this.values);
    if (sameValue(setting, value, setting.default)) values.delete(setting);
    else values.set(setting, value);
    return new Entry(this.kind, this.name, values);
  }

  equals(other: Entry | undefined): boolean {
    if (this === other) return true;
    if (other?.kind !== this.kind || other.name !== this.name || other.values.size !== this.values.size) return false;
    return [...this.values].every(([key, value]) => sameValue(key, value, other.get(key)));
  }
}

export function sameValue(setting: Setting, a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a === undefined || b === undefined || a === setting.off || b === setting.off) return false;
  if (Array.isArray(a) && Array.isArray(b) && a.length !== b.length) return false;
  const print = (value: unknown) => setting.type.print(value);
  if (!setting.repeatable) return print(a) === print(b);
  return (a as unknown[]).every((item, i) => print(item) === print((b as unknown[])[i]));
}
