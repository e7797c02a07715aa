/** All features' declarations, joined. */
import { Configuration, type Table } from './configuration.ts';
import { type BuiltIn, type Declarations, hasNames, type Kind, type Setting } from './declaration.ts';
import { description, Entry, level } from './entry.ts';
import { Scanner } from './scanner.ts';

export class Schema {
  readonly features: readonly Declarations[];
  /** In the order of printing. */
  readonly kinds: readonly Kind[];
  readonly leadingWords: Readonly<Record<string, string>>;
  /** What an empty file gives: the built-in entries and every default. */
  readonly empty: Configuration;
  readonly #byKeyword = new Map<string, Kind>();
  readonly #settings = new Map<Kind, readonly Setting[]>();

  constructor(features: readonly Declarations[]) {
    const kinds = features.flatMap((feature) => feature.kinds ?? []);
    const additions = features.flatMap((feature) => feature.additions ?? []);
    this.features = features;
    this.kinds = [...kinds.filter((kind) => kind.form === 'line'), ...kinds.filter((kind) => kind.form !== 'line')];
    this.leadingWords = Object.assign({}, ...features.map((feature) => feature.leadingWords));
    for (const kind of kinds) {
      if (this.#byKeyword.has(kind.keyword)) throw new Error(`"${kind.keyword}" is declared twice`);
      this.#byKeyword.set(kind.keyword, kind);
      this.#settings.set(kind, [
        ...(kind.form === 'line' ? [] : [description, level]),
        ...Object.values(kind.settings),
        ...additions.flatMap(({ to, settings }) => (to.includes(kind) ? settings : [])),
      ]);
    }
    this.empty = new Configuration(this, new Map(kinds.map((kind) => [kind, this.#firstEntries(kind)])));
  }

  kind(keyword: string): Kind | undefined {
    return this.#byKeyword.get(keyword);
  }

  /** All that an entry of this kind takes, in the order of printing. */
  settingsOf(kind: Kind): readonly Setting[] {
    return this.#settings.get(kind) ?? [];
  }

  /** Nothing for an entry that is not built in. */
  natureOf(kind: Kind, name: string): BuiltIn['nature'] | undefined {
    return kind.builtIn?.find((builtIn) => builtIn.name === name.toLowerCase())?.nature;
  }

  #firstEntries(kind: Kind): Table {
    if (!hasNames(kind)) return new Map([['', new Entry(kind, '')]]);
    return new Map(kind.builtIn?.map((builtIn) => [builtIn.name, this.#builtInEntry(kind, builtIn)]));
  }

  #builtInEntry(kind: Kind, { name, lines = [] }: BuiltIn): Entry {
    return lines.reduce((entry, line) => {
      const setting = this.settingsOf(kind).findLast(({ keyword }) => `${line} `.startsWith(`${keyword} `));
      if (!setting) throw new Error(`the built-in ${entry.title} has no setting for "${line}"`);
      const value = setting.type.read(new Scanner(line.slice(setting.keyword.length)));
      return entry.with(setting, setting.repeatable ? [...(entry.get(setting) as unknown[]), value] : value);
    }, new Entry(kind, name));
  }
}
