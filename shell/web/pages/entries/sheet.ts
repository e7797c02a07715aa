/** The fields of one form: those of an entry, or of the single lines that share a page. */

import { createHash } from 'node:crypto';
import type { ChangeFault, Datum, EntryData, Values } from '../../../tree/desk/desk.ts';
import type { KindOutline, SettingOutline } from '../../../tree/desk/outline.ts';
import type { PageContext } from '../components.ts';
import { repeatField, settingControl } from '../controls/by-setting.ts';
import { belongsTo, type Control, type Inputs } from '../controls/control.ts';
import { surroundingsFor } from '../controls/surroundings.ts';

/** Without an entry, it is one that is yet to be made. */
export interface Subject {
  readonly kind: KindOutline;
  readonly entry?: EntryData;
}

export interface Row extends Subject {
  readonly setting: SettingOutline;
  readonly control: Control<Datum>;
}

/** What somebody else did to a setting while the form was open. */
export interface Overtaking {
  readonly row: Row;
  /** The user changed it too, to something else. */
  readonly isContested: boolean;
}

function fingerprint({ control }: Row, inputs: Inputs): string {
  return createHash('sha256')
    .update(JSON.stringify(control.read(inputs)))
    .digest('base64url')
    .slice(0, 12);
}

/** The hidden field that tells whether the user touched a setting. Only those that they did are submitted. */
function wasField({ setting }: Row): string {
  return `_was.${setting.key}`;
}

export function versionField(kind: KindOutline): string {
  return `_version.${kind.keyword}`;
}

function isTouched(row: Row, inputs: Inputs): boolean {
  const was = inputs.get(wasField(row));
  return was === null
    ? [...inputs.keys()].some((field) => belongsTo(row.setting.key, field))
    : was !== fingerprint(row, inputs);
}

function erase({ setting }: Row, inputs: Inputs): void {
  for (const field of new Set(inputs.keys())) if (belongsTo(setting.key, field)) inputs.delete(field);
}

export function currentValue({ entry, setting }: Row): Datum {
  return entry ? (entry.values[setting.key] ?? null) : setting.default;
}

export class Sheet {
  readonly subjects: readonly Subject[];
  readonly rows: readonly Row[];

  static async of(c: PageContext, subjects: readonly Subject[]): Promise<Sheet> {
    const around = await surroundingsFor(
      c,
      subjects.flatMap(({ kind }) => kind.settings.map(({ type }) => type)),
    );
    const rows = subjects.flatMap(({ kind, entry }) =>
      (entry?.nature === 'marker' ? [] : kind.settings).map((setting) => {
        const isSet = entry?.changed.includes(setting.keptAs ?? setting.key) === true;
        const isUnseen = isSet && (setting.secret || entry.withheld.includes(setting.key));
        return { kind, entry, setting, control: settingControl(setting, around, isUnseen) };
      }),
    );
    return new Sheet(subjects, rows);
  }

  private constructor(subjects: readonly Subject[], rows: readonly Row[]) {
    this.subjects = subjects;
    this.rows = rows;
  }

  /** As the form opens, with `given` already typed in. */
  opening(given: Values = {}): Inputs {
    const inputs = new URLSearchParams();
    for (const { kind, entry } of this.subjects) if (entry) inputs.set(versionField(kind), entry.version);
    for (const row of this.rows) {
      const { setting, control } = row;
      control.write(currentValue(row), inputs);
      inputs.set(wasField(row), fingerprint(row, inputs));
      if (!Object.hasOwn(given, setting.key)) continue;
      erase(row, inputs);
      control.write(given[setting.key], inputs);
    }
    return inputs;
  }

  /** The hidden fields that carry what `opening` saw. */
  memoryIn(inputs: Inputs): Record<string, string> {
    return Object.fromEntries([...inputs].filter(([field]) => /^_(was|version)\./.test(field)));
  }

  touched(kind: KindOutline, inputs: Inputs): Values {
    const rows = this.rows.filter((row) => row.kind === kind && isTouched(row, inputs));
    return Object.fromEntries(rows.map(({ setting, control }) => [setting.key, control.read(inputs)]));
  }

  /** New passwords that were not typed alike twice. */
  mistyped(inputs: Inputs, message: string): ChangeFault[] {
    return this.rows
      .filter(
        ({ setting: { key } }) => inputs.has(repeatField(key)) && inputs.get(repeatField(key)) !== inputs.get(key),
      )
      .map(({ setting }) => ({ message, setting: setting.key }));
  }

  isStale(inputs: Inputs): boolean {
    return this.subjects.some(
      ({ kind, entry }) => (inputs.get(versionField(kind)) ?? entry?.version) !== entry?.version,
    );
  }

  /** Brings the inputs up to date: what the user touched stays, and the rest becomes what it is now. */
  catchUp(inputs: Inputs): Overtaking[] {
    const fresh = this.opening();
    const overtaken = this.rows.flatMap((row) => {
      const isOwn = isTouched(row, inputs);
      const now = fresh.get(wasField(row));
      if (inputs.get(wasField(row)) === now) return [];
      if (!isOwn && row.entry) {
        erase(row, inputs);
        row.control.write(currentValue(row), inputs);
      }
      return [{ row, isContested: isOwn && fingerprint(row, inputs) !== now }];
    });
    for (const { kind } of this.subjects) inputs.delete(versionField(kind));
    for (const [field, value] of Object.entries(this.memoryIn(fresh))) inputs.set(field, value);
    return overtaken;
  }
}
