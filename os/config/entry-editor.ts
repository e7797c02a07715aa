/** One entry while it is being changed. Lists grow in place, so a group built from 100,000 lines takes linear time. */
import type { Setting } from './declaration.ts';
import { Refusal, type SettingEdit } from './edit.ts';
import { Entry, sameValue } from './entry.ts';
import type { ListType } from './grammar.ts';
import { quoted } from './plain-text.ts';

function listOf(setting: Setting): ListType<unknown> | undefined {
  return setting.repeatable ? undefined : (setting.type as ListType<unknown>);
}

function identify(setting: Setting, items: readonly unknown[]): Map<string, unknown> {
  const list = listOf(setting);
  const identity = (item: unknown) => list?.item.print(item).toLowerCase() ?? setting.repeatable?.identity(item) ?? '';
  return new Map((list?.split?.(items) ?? items).map((item) => [identity(item), item]));
}

export class EntryEditor {
  #entry: Entry;
  #values?: Map<Setting, unknown>;
  /** Items by their identity. These stand in for the setting's value. */
  #collections?: Map<Setting, Map<string, unknown>>;

  constructor(entry: Entry) {
    this.#entry = entry;
  }

  get entry(): Entry {
    for (const [setting, items] of this.#collections ?? []) {
      const values = [...items.values()];
      this.#set(setting, listOf(setting)?.arrange(values) ?? values);
    }
    if (this.#values) this.#entry = new Entry(this.#entry.kind, this.#entry.name, this.#values);
    this.#values = this.#collections = undefined;
    return this.#entry;
  }

  apply({ does, setting, value }: SettingEdit): void {
    if (does === 'set') {
      this.#collections?.delete(setting);
      this.#set(setting, value);
    } else if (does === 'add') this.#add(setting, identify(setting, value as unknown[]));
    else this.#remove(setting, identify(setting, value as unknown[]));
  }

  #set(setting: Setting, value: unknown): void {
    this.#values ??= new Map(this.#entry.values);
    if (sameValue(setting, value, setting.default)) this.#values.delete(setting);
    else this.#values.set(setting, value);
  }

  #items(setting: Setting): Map<string, unknown> {
    const value = (this.#values ?? this.#entry.values).get(setting) ?? setting.default;
    return this.#collections?.get(setting) ?? identify(setting, (value ?? []) as unknown[]);
  }

  #keep(setting: Setting, items: Map<string, unknown>): void {
    this.#collections ??= new Map();
    this.#collections.set(setting, items);
  }

  #add(setting: Setting, added: Map<string, unknown>): void {
    const items = this.#items(setting);
    const max = listOf(setting)?.max;
    if (max !== undefined && new Set([...items.keys(), ...added.keys()]).size > max) {
      throw new Refusal(`"${setting.keyword}" holds at most ${max}.`);
    }
    for (const [identity, item] of added) items.set(identity, item);
    this.#keep(setting, items);
  }

  #remove(setting: Setting, removed: Map<string, unknown>): void {
    const items = this.#items(setting);
    const list = listOf(setting);
    for (const [identity, item] of removed) {
      if (items.has(identity)) continue;
      const text = quoted((list?.item ?? setting.type).print(item));
      throw new Refusal(`${text} is not listed in "${setting.keyword}". Only an item as it is shown can be removed.`);
    }
    if (list && items.size === removed.size && list.empty?.[0] !== 'none') {
      const effect = list.empty ? 'makes it match anything' : 'resets it';
      throw new Refusal(`That would leave "${setting.keyword}" empty. "no ${setting.keyword}" ${effect}.`);
    }
    for (const identity of removed.keys()) items.delete(identity);
    this.#keep(setting, items);
  }
}
