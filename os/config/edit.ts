/** What one line does to a configuration. A draft is a list of these, so it can be made again on a newer one. */
import type { Kind, Setting } from './declaration.ts';

/** The name is empty for a singleton or a line. */
export interface Target {
  readonly kind: Kind;
  readonly name: string;
}

export interface OpenEdit extends Target {
  readonly does: 'open';
  readonly place?: { readonly side: 'before' | 'after'; readonly other: string };
  /** For a new entry. */
  readonly level?: number;
  /** A new entry goes last even if the kind has a marker. */
  readonly last?: boolean;
}

export interface SettingEdit extends Target {
  /** `add` and `remove` carry the items of a list or of a repeatable setting. */
  readonly does: 'set' | 'add' | 'remove';
  readonly setting: Setting;
  readonly value: unknown;
}

export type Edit =
  | OpenEdit
  | SettingEdit
  | (Target & { readonly does: 'delete' })
  | (Target & { readonly does: 'rename'; readonly to: string });

export function changesSetting(edit: Edit): edit is SettingEdit {
  return 'setting' in edit;
}

/** Why a well-formed line cannot be done. It has changed nothing. */
export class Refusal extends Error {}

/** The edit as it is kept: a password, for one, becomes its hash. */
export async function asKept(edit: Edit): Promise<Edit> {
  if (!changesSetting(edit) || !edit.setting.keptAs) return edit;
  const { setting, derive } = edit.setting.keptAs;
  return { ...edit, setting, value: edit.value === undefined ? undefined : await derive(edit.value) };
}
