/** Prints a configuration in its canonical form, less whatever its reader may not see. */
import type { Configuration } from './configuration.ts';
import { hasNames, type Kind, type Setting } from './declaration.ts';
import { type Entry, sameValue } from './entry.ts';
import { isList, joinWords } from './grammar.ts';
import { referencesIn } from './reference.ts';
import { ALL_RIGHTS, type Rights } from './rights.ts';
import { FORMAT_VERSION } from './statement.ts';

/** The first line of what `show` prints. A file that has it was once whole, with an `end`. */
export const TITLE = '! Ashlar configuration';

/** A longer list goes on with `add`, so that any terminal can take it as a paste. */
const LONGEST_LIST = 900;

function listLines(keyword: string, items: readonly string[]): string[] {
  const lines = [`${keyword} ${items[0]}`];
  for (const item of items.slice(1)) {
    if (lines[lines.length - 1].length + item.length < LONGEST_LIST) lines[lines.length - 1] += `,${item}`;
    else lines.push(`${keyword} add ${item}`);
  }
  return lines;
}

/** The lines that give a setting this value, where it had its default. */
export function valueLines(setting: Setting, value: unknown): string[] {
  const { keyword, type } = setting;
  if (value === undefined || value === setting.off) return [`no ${keyword}`];
  if (setting.repeatable) return (value as unknown[]).map((item) => joinWords([keyword, type.print(item)]));
  if (!isList(type) || (value as unknown[]).length === 0) return [joinWords([keyword, type.print(value)])];
  return listLines(
    keyword,
    (value as unknown[]).map((item) => type.item.print(item)),
  );
}

/** A configuration as one user may see it. */
export class View {
  readonly configuration: Configuration;
  readonly rights: Rights;

  constructor(configuration: Configuration, rights: Rights) {
    this.configuration = configuration;
    this.rights = rights;
  }

  /** Whether the value is a secret, or names a hidden entry. */
  withholds(entry: Entry, setting: Setting): boolean {
    if (!entry.has(setting)) return false;
    if (setting.secret && !this.rights.seesSecrets) return true;
    if (entry.references.length === 0) return false;
    return referencesIn(entry.get(setting)).some((reference) => {
      const target = this.configuration.resolve(reference);
      return target !== undefined && !this.rights.mayView(target);
    });
  }

  /** For a cell of a table. */
  valueText(entry: Entry, setting: Setting): string {
    return this.withholds(entry, setting) ? '(withheld)' : setting.type.print(entry.get(setting));
  }

  settingLines(entry: Entry, setting: Setting): string[] {
    return this.withholds(entry, setting)
      ? [`! ${setting.keyword} is withheld`]
      : valueLines(setting, entry.get(setting));
  }

  /** The settings that a file must name to make this entry. */
  shownSettings(entry: Entry): Setting[] {
    const builtIn = this.#builtIn(entry);
    return this.configuration.schema
      .settingsOf(entry.kind)
      .filter((setting) => entry.has(setting) || setting.alwaysShown || builtIn?.has(setting));
  }

  /** Without its title, and not indented. */
  body(entry: Entry): string[] {
    const builtIn = this.#builtIn(entry);
    return this.shownSettings(entry).flatMap((setting) => {
      const lines = this.settingLines(entry, setting);
      const replacesItems = setting.repeatable && builtIn?.has(setting);
      if (!replacesItems) return lines;
      return sameValue(setting, entry.get(setting), builtIn?.get(setting)) ? [] : [`no ${setting.keyword}`, ...lines];
    });
  }

  /** The entries of a kind that a file must name, hidden ones too. Unordered kinds go by name. */
  written(kind: Kind): Entry[] {
    const { schema } = this.configuration;
    const all = this.configuration.all(kind);
    if (kind.form === 'named') all.sort((a, b) => (a.id < b.id ? -1 : 1));
    const alwaysShown = schema.settingsOf(kind).some((setting) => setting.alwaysShown);
    const lastVisible = all.findLastIndex((entry) => this.rights.mayView(entry));
    return all.filter((entry, i) =>
      schema.natureOf(kind, entry.name) === 'marker'
        ? i < lastVisible
        : alwaysShown || !entry.equals(this.#builtIn(entry)),
    );
  }

  /** Built-in entries that are gone, or renamed. */
  removed(kind: Kind): Entry[] {
    return this.configuration.schema.empty.all(kind).filter(({ name }) => !this.configuration.find(kind, name));
  }

  /** Whether printing leaves anything out. */
  get partial(): boolean {
    const withheld = (entry: Entry) =>
      !this.rights.mayView(entry) || [...entry.values.keys()].some((setting) => this.withholds(entry, setting));
    if (this.rights === ALL_RIGHTS) return false;
    return this.configuration.schema.kinds.some((kind) =>
      [...this.written(kind), ...this.removed(kind)].some(withheld),
    );
  }

  #builtIn({ kind, name }: Entry): Entry | undefined {
    return this.configuration.schema.empty.find(kind, name);
  }
}

/** Whether a line can say that the setting is at its default. */
function hasWrittenDefault({ default: value, repeatable, secret, type }: Setting): boolean {
  if (value === undefined || repeatable || secret) return false;
  return !isList(type) || type.empty !== undefined || (value as unknown[]).length > 0;
}

/** Also names the settings that are at their defaults. */
class ViewWithDefaults extends View {
  override shownSettings(entry: Entry): Setting[] {
    const { schema } = this.configuration;
    const shown = super.shownSettings(entry);
    if (schema.natureOf(entry.kind, entry.name) === 'marker') return shown;
    return schema.settingsOf(entry.kind).filter((setting) => shown.includes(setting) || hasWrittenDefault(setting));
  }

  override written(kind: Kind): Entry[] {
    return hasNames(kind) ? super.written(kind) : this.configuration.all(kind);
  }
}

function viewOf(configuration: Configuration, rights: Rights, withDefaults: boolean): View {
  return new (withDefaults ? ViewWithDefaults : View)(configuration, rights);
}

/** Every commit prints the whole configuration, of which nearly all is as it was. */
const wholeTexts = new WeakMap<Entry, string>();

function entryText(entry: Entry, view: View): string {
  const isWhole = view.rights === ALL_RIGHTS && !(view instanceof ViewWithDefaults);
  const known = isWhole ? wholeTexts.get(entry) : undefined;
  const text = known ?? [entry.title, ...view.body(entry).map((line) => ` ${line}`), '!'].join('\n');
  if (isWhole) wholeTexts.set(entry, text);
  return text;
}

/** With nothing withheld. */
export function wholeText(entry: Entry, configuration: Configuration): string {
  return wholeTexts.get(entry) ?? entryText(entry, new View(configuration, ALL_RIGHTS));
}

/** An entry's lines come as one text. */
export function* configurationLines(
  configuration: Configuration,
  rights: Rights = ALL_RIGHTS,
  withDefaults = false,
): Generator<string> {
  const view = viewOf(configuration, rights, withDefaults);
  const visible = (entry: Entry) => rights.mayView(entry);
  const { kinds, empty } = configuration.schema;
  yield `version ${FORMAT_VERSION}`;
  if (view.partial) yield 'partial';
  for (const kind of kinds.filter(({ form }) => form === 'line')) {
    for (const entry of view.written(kind).filter(visible)) yield* view.body(entry);
  }
  yield '!';
  for (const kind of kinds.filter(({ form }) => form !== 'line')) {
    for (const entry of view.removed(kind).filter(visible)) yield* [`no ${entry.title}`, '!'];
    for (const entry of view.written(kind).filter(visible)) {
      const builtIn = empty.find(kind, entry.name);
      if (builtIn && builtIn.name !== entry.name) yield `rename ${builtIn.title} ${entry.name}`;
      yield entryText(entry, view);
    }
  }
  yield 'end';
}

/** Reading this gives the same configuration, unless the rights made it `partial`. */
export function printConfiguration(configuration: Configuration, rights: Rights = ALL_RIGHTS): string {
  return `${[...configurationLines(configuration, rights)].join('\n')}\n`;
}

/** A setting's name in JSON. */
export function keyOf({ keyword }: Setting): string {
  return keyword.replace(/[ -](.)/g, (_, letter) => letter.toUpperCase());
}

export function settingData(setting: Setting, value: unknown): unknown {
  const { type } = setting;
  if (value === undefined || typeof value === 'boolean') return value ?? null;
  if (setting.repeatable) return (value as unknown[]).map((item) => type.print(item));
  if (isList(type)) return (value as unknown[]).map((item) => type.item.print(item));
  return type.shape.kind === 'number' ? value : type.print(value);
}

/** The entries that are printed, as JSON. Each setting is under its keyword in camel case, as its canonical text. */
export function configurationData(configuration: Configuration, rights: Rights = ALL_RIGHTS, withDefaults = false) {
  const view = viewOf(configuration, rights, withDefaults);
  const { kinds } = configuration.schema;
  const visible = (entry: Entry) => rights.mayView(entry);
  const settingsOf = (entry: Entry) =>
    view
      .shownSettings(entry)
      .filter((setting) => !view.withholds(entry, setting))
      .map((setting) => [keyOf(setting), settingData(setting, entry.get(setting))]);
  const written = kinds.flatMap((kind) => view.written(kind).filter(visible));
  return {
    version: FORMAT_VERSION,
    partial: view.partial,
    settings: Object.fromEntries(written.filter(({ kind }) => kind.form === 'line').flatMap(settingsOf)),
    entries: written
      .filter(({ kind }) => kind.form !== 'line')
      .map((entry) => ({
        kind: entry.kind.keyword,
        name: entry.name || undefined,
        settings: Object.fromEntries(settingsOf(entry)),
      })),
    removed: kinds.flatMap((kind) => view.removed(kind).filter(visible)).map(({ title }) => title),
  };
}
