/** Entries as data, less whatever the user may not view. */

import { createHmac, randomBytes } from 'node:crypto';
import type { Configuration } from '../../../os/config/configuration.ts';
import type { Kind, Setting } from '../../../os/config/declaration.ts';
import type { Entry } from '../../../os/config/entry.ts';
import { keyOf, View, wholeText } from '../../../os/config/printer.ts';
import type { Rights } from '../../../os/config/rights.ts';
import type { LiveState } from '../../../os/features/feature.ts';
import { onlyDuring } from '../../../os/features/profiles/declarations.ts';
import { datumOf } from './datum.ts';
import type { Datum, EntryData, EntryList, EntryName, ListQuery, NameList, Values } from './desk.ts';
import { LARGEST_PAGE } from './desk.ts';
import { mayViewKind } from './outline.ts';

const USUAL_PAGE = 100;

/** Keeps a version from confirming a guess at what is withheld. */
const VERSION_KEY = randomBytes(32);

/** By table. A page asks for the same thousands of entries several times. */
const lastVisible = new WeakMap<object, { readonly levels: string; readonly entries: readonly Entry[] }>();

/** Most settings of most entries are at their defaults. */
const defaults = new WeakMap<Setting, readonly [key: string, datum: Datum]>();

export function valuesOf(entry: Entry, settings: readonly Setting[]): Values {
  const values: Record<string, Datum> = {};
  for (const setting of settings) {
    if (!defaults.has(setting)) defaults.set(setting, [keyOf(setting), datumOf(setting, setting.default)]);
    const [key, usual] = defaults.get(setting) as [string, Datum];
    values[key] = entry.has(setting) ? datumOf(setting, entry.get(setting)) : usual;
  }
  return values;
}

export class Entries {
  readonly #view: View;

  constructor(configuration: Configuration, rights: Rights) {
    this.#view = new View(configuration, rights);
  }

  /** Nothing when it is unknown or hidden. */
  kind(keyword: string): Kind | undefined {
    const { configuration, rights } = this.#view;
    const kind = configuration.schema.kind(keyword);
    return kind && mayViewKind(kind, configuration, rights) ? kind : undefined;
  }

  find({ kind: keyword, name = '' }: EntryName): Entry | undefined {
    const kind = this.kind(keyword);
    const entry = kind && this.#view.configuration.find(kind, name);
    return entry && this.#view.rights.mayView(entry) ? entry : undefined;
  }

  versionOf(entry: Entry): string {
    return createHmac('sha256', this.#withheld(entry).length > 0 ? VERSION_KEY : '')
      .update(wholeText(entry, this.#view.configuration))
      .digest('base64url')
      .slice(0, 16);
  }

  read(name: EntryName, live: LiveState): EntryData | undefined {
    const entry = this.find(name);
    if (!entry) return undefined;
    const visible = this.#visible(entry.kind);
    return this.#data(visible, visible.indexOf(entry), live);
  }

  list(query: ListQuery, live: LiveState): EntryList | undefined {
    const found = this.#search(query);
    return found && { total: found.total, entries: found.page.map((at) => this.#data(found.visible, at, live)) };
  }

  names(query: ListQuery): NameList | undefined {
    const found = this.#search(query);
    return found && { total: found.total, names: found.page.map((at) => found.visible[at].name) };
  }

  /** `page` holds positions in `visible`. */
  #search({ kind: keyword, search = '', having, offset = 0, limit = USUAL_PAGE }: ListQuery) {
    const kind = this.kind(keyword);
    if (!kind) return undefined;
    const words = [...new Set(search.toLowerCase().match(/\S+/g))];
    const needed = having === undefined ? undefined : this.#settings(kind).find((setting) => keyOf(setting) === having);
    const matches = (entry: Entry) => {
      if (having !== undefined && !(needed && entry.has(needed))) return false;
      if (words.length === 0) return true;
      const text = this.#text(entry).toLowerCase();
      return words.every((word) => text.includes(word));
    };
    const [visible, end] = [this.#visible(kind), offset + Math.min(limit, LARGEST_PAGE)];
    const page: number[] = [];
    let total = 0;
    for (let position = 0; position < visible.length; position++) {
      if (!matches(visible[position])) continue;
      if (total >= offset && total < end) page.push(position);
      total++;
    }
    return { visible, total, page };
  }

  #settings(kind: Kind): readonly Setting[] {
    return this.#view.configuration.schema.settingsOf(kind);
  }

  /** Of a kind that may be viewed. */
  #visible(kind: Kind): readonly Entry[] {
    const { configuration, rights } = this.#view;
    const [table, levels] = [configuration.table(kind), [...rights.view].join()];
    const known = lastVisible.get(table);
    if (known?.levels === levels) return known.entries;
    const entries = configuration.all(kind).filter((entry) => rights.mayView(entry));
    if (kind.form === 'named') entries.sort((a, b) => (a.id < b.id ? -1 : 1));
    lastVisible.set(table, { levels, entries });
    return entries;
  }

  #withheld(entry: Entry): Setting[] {
    return [...entry.values.keys()].filter((setting) => this.#view.withholds(entry, setting));
  }

  #lines(entry: Entry): string[] {
    const body = this.#view.body(entry);
    return entry.kind.form === 'line' ? body : [entry.title, ...body.map((line) => ` ${line}`)];
  }

  #text(entry: Entry): string {
    return this.#withheld(entry).length > 0
      ? this.#lines(entry).join('\n')
      : wholeText(entry, this.#view.configuration);
  }

  #data(visible: readonly Entry[], position: number, live: LiveState): EntryData {
    const { configuration, rights } = this.#view;
    const entry = visible[position];
    const { kind, name } = entry;
    const withheld = this.#withheld(entry);
    const settings = this.#settings(kind).filter(({ keptAs }) => !keptAs);
    const shown = settings.filter((setting) => !withheld.includes(setting));
    const nature = configuration.schema.natureOf(kind, name);
    const neighbour = (step: number) => (kind.form === 'ordered' ? visible[position + step]?.name : undefined);
    return {
      kind: kind.keyword,
      name: name || undefined,
      version: this.versionOf(entry),
      mayEdit: rights.mayEdit(entry) && nature !== 'fixed',
      nature,
      values: valuesOf(entry, shown),
      changed: settings.filter((setting) => entry.has(setting)).map(keyOf),
      withheld: withheld.map(keyOf),
      inProfile: entry.has(onlyDuring) && shown.includes(onlyDuring) ? live.inProfile(entry) : undefined,
      position,
      previous: neighbour(-1),
      next: neighbour(1),
      lines: this.#lines(entry),
    };
  }
}
