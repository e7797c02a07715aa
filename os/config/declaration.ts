/**
 * How a feature declares what can be configured. The reader, the printer, the shell's help and completion, diffs,
 * rights and the command reference all follow from these.
 */
import type { Configuration } from './configuration.ts';
import type { Entry } from './entry.ts';
import { present, type ValueType } from './grammar.ts';
import type { Area, Rights } from './rights.ts';

/** How a form shows a setting. */
export interface Presentation {
  /** Absent: made from the keyword. */
  readonly label?: string;
  /** The heading that it stands under. For a single line, that is the title of its page. */
  readonly group?: string;
  /** Folded away while it is at its default. */
  readonly rare?: boolean;
}

/** `T` is what `entry.get` returns. */
export interface Setting<T = unknown> extends Presentation {
  /** One or more words. */
  readonly keyword: string;
  /** The type of one line: of one item, for a repeatable setting. */
  readonly type: ValueType<unknown>;
  readonly help: string;
  readonly default: T;
  /** What `no` sets, where that is not the default. It is printed as `no KEYWORD`. */
  readonly off?: T;
  readonly required?: boolean;
  /** Printed even at its default. */
  readonly alwaysShown?: boolean;
  /** Shown only to those who may edit the `backup` area, and kept out of the history. */
  readonly secret?: boolean;
  /** Each line adds an item, and replaces one of the same identity. */
  readonly repeatable?: { identity(item: unknown): string };
  /** The line is never kept: what `derive` makes of it is, under another setting. */
  readonly keptAs?: { readonly setting: Setting; derive(value: unknown): Promise<unknown> };
  /** Makes a value for an entry that has none, when it is committed or read from a file. */
  generate?(entry: Entry): T | undefined;
}

type Extras<T> = Partial<Omit<Setting<T>, 'keyword' | 'type' | 'help' | 'repeatable'>>;

export function setting<T>(
  keyword: string,
  type: ValueType<T>,
  help: string,
  extras: Extras<NoInfer<T>> & ({ default: NoInfer<T> } | { required: true }),
): Setting<T>;
export function setting<T>(
  keyword: string,
  type: ValueType<T>,
  help: string,
  extras?: Extras<NoInfer<T>>,
): Setting<T | undefined>;
export function setting(keyword: string, type: ValueType<unknown>, help: string, extras?: Extras<unknown>): Setting {
  return { keyword, type, help, default: undefined, ...extras };
}

/** A switch: its keyword turns it on, and `no` off. */
export function toggle(
  keyword: string,
  help: string,
  extras: Presentation & { default?: boolean } = {},
): Setting<boolean> {
  return { keyword, type: present, help, default: false, off: false, ...extras };
}

/** A setting that may stand on many lines. `no KEYWORD VALUE` takes one away, and `no KEYWORD` all. */
export function repeatable<T>(
  keyword: string,
  type: ValueType<T>,
  help: string,
  extras: Extras<readonly NoInfer<T>[]> & { identity?(item: NoInfer<T>): string } = {},
): Setting<readonly T[]> {
  const { identity = (item: T) => type.print(item), ...others } = extras;
  return { keyword, type, help, default: [], repeatable: { identity }, ...others };
}

/** An entry that exists without being named. It is printed only where it differs from this. */
export interface BuiltIn {
  readonly name: string;
  /** Its settings, as they would be typed. */
  readonly lines?: readonly string[];
  /**
   * `editable`: its settings can change. `removable`: it can also be renamed or deleted. `fixed`: nothing can change.
   * `marker`: it only moves, and until it has been named new entries go before it, as with `route subnets`.
   */
  readonly nature: 'editable' | 'removable' | 'fixed' | 'marker';
}

/** Where in a configuration a problem lies. */
export interface Place {
  readonly entry: Entry;
  readonly setting?: Setting;
  /** Every other entry that the message tells of, so that it is kept from those who may not view them. */
  readonly mentions?: readonly Entry[];
}

/** Messages are whole sentences, and are shown after the entry's title. An error refuses the configuration. */
export interface Report {
  error(place: Place, message: string): void;
  warning(place: Place, message: string): void;
}

/** A part of the web pages' menu. */
export type Section = 'firewall' | 'network' | 'speed' | 'system';

export interface KindSpec {
  readonly keyword: string;
  readonly area: Area;
  readonly help: string;
  /** What pages call one entry, in lower case. Absent: the keyword. */
  readonly noun?: string;
  /** The title of its page. Absent: made from the noun. A singleton with a list's title stands at that list's end. */
  readonly title?: string;
  /** Absent: by its area. */
  readonly section?: Section;
  /** The words of commands that its page links to. */
  readonly seeAlso?: readonly string[];
  /**
   * A `show` command whose output its form displays, if that has any rows. For an entry with a name, some row must have
   * that name under the kind's keyword.
   */
  readonly reportedBy?: string;
  /** Judges one entry by itself; the result is remembered. A check across entries is the feature's `check`. */
  check?(entry: Entry, report: Report): void;
  /** A rule of rights beyond levels and areas. Returns a sentence to refuse the change with. */
  forbid?(before: Entry | undefined, after: Entry | undefined, rights: Rights): string | undefined;
  /** The same for a rule that depends on the rest of the running configuration, and so waits for the commit. */
  forbidCommit?(running: Configuration, after: Entry, rights: Rights): string | undefined;
}

type Settings = Readonly<Record<string, Setting>>;

export interface Kind<Own extends Settings = Settings> extends KindSpec {
  /** A singleton or a line always has exactly one entry, whose name is empty. */
  readonly form: 'ordered' | 'named' | 'singleton' | 'line';
  /** In the order of printing. `description`, `level` and other features' additions are not among them. */
  readonly settings: Own;
  readonly builtIn?: readonly BuiltIn[];
}

export type Line<T = unknown> = Kind<{ readonly value: Setting<T> }>;

/** Entries with names: `filter NAME`. */
export function namedEntries<Own extends Settings>(
  spec: KindSpec & { readonly settings: Own; readonly ordered?: boolean; readonly builtIn?: readonly BuiltIn[] },
): Kind<Own> {
  return { ...spec, form: spec.ordered ? 'ordered' : 'named' };
}

/** One entry with no name: `stealth`. */
export function singleton<Own extends Settings>(spec: KindSpec & { readonly settings: Own }): Kind<Own> {
  return { ...spec, form: 'singleton' };
}

/** A setting at the top level: `hostname NAME`. It has no level of its own, only its area's. */
export function line<T>(
  area: Area,
  value: Setting<T>,
  rules: Pick<KindSpec, 'check' | 'forbid' | 'forbidCommit' | 'section' | 'seeAlso' | 'reportedBy'> = {},
): Line<T> {
  return { keyword: value.keyword, help: value.help, area, form: 'line', settings: { value }, ...rules };
}

export function hasNames(kind: Pick<Kind, 'form'>): boolean {
  return kind.form === 'ordered' || kind.form === 'named';
}

/** The part of a feature that the configuration language sees. */
export interface Declarations {
  /** Printed in this order, single lines first. */
  readonly kinds?: readonly Kind[];
  /** Settings for other features' entries, printed after their own. */
  readonly additions?: readonly { readonly to: readonly Kind[]; readonly settings: readonly Setting[] }[];
  /** Help for the leading words that keywords or commands share, such as `dhcp` or `show dhcp`. */
  readonly leadingWords?: Readonly<Record<string, string>>;
  /** Runs at every commit, once each entry is sound by itself and every reference holds. */
  check?(configuration: Configuration, report: Report): void;
  /** Something to tell the author of a commit, once. */
  advise?(before: Configuration, after: Configuration): string | undefined;
}
