/** The declarations as plain data, from which forms and the API's description are made. */
import type { Configuration } from '../../../os/config/configuration.ts';
import { hasNames, type Kind, type Setting } from '../../../os/config/declaration.ts';
import { isList, type ValueType } from '../../../os/config/grammar.ts';
import { keyOf } from '../../../os/config/printer.ts';
import type { Area, Rights } from '../../../os/config/rights.ts';
import type { Keywords } from '../../../os/config/scanner.ts';
import { type Command, mayRun, rightFor } from '../../../os/features/command.ts';
import { datumOf } from './datum.ts';
import type { Datum } from './desk.ts';

export type TypeOutline = { readonly syntax: string; readonly examples: readonly string[] } & (
  | { readonly kind: 'text' | 'switch' }
  | { readonly kind: 'number'; readonly min: number; readonly max: number }
  | { readonly kind: 'choice'; readonly words: Keywords }
  | { readonly kind: 'list'; readonly item: TypeOutline; readonly empty?: 'any' | 'none' }
);

export interface SettingOutline {
  readonly key: string;
  readonly keyword: string;
  readonly label?: string;
  readonly help: string;
  /** Of one item, for a repeatable setting. */
  readonly type: TypeOutline;
  readonly default: Datum;
  readonly required: boolean;
  readonly repeatable: boolean;
  readonly secret: boolean;
  /** It takes `false`. */
  readonly canBeOff: boolean;
  /** It is never given back, as what is kept is something else. */
  readonly writeOnly: boolean;
}

export interface KindOutline {
  readonly keyword: string;
  readonly form: Kind['form'];
  readonly area: Area;
  readonly help: string;
  readonly settings: readonly SettingOutline[];
}

export interface CommandOutline {
  readonly words: string;
  readonly help: string;
  readonly area?: Area;
  readonly right: 'view' | 'edit';
  readonly argument?: TypeOutline;
  /** What the file is, for a command that can be given one. */
  readonly takesFile?: string;
}

export interface Outline {
  readonly kinds: readonly KindOutline[];
  readonly commands: readonly CommandOutline[];
}

function typeOutline(type: ValueType<unknown>): TypeOutline {
  const { syntax, examples, shape } = type;
  if (shape.kind !== 'list') return { syntax, examples, ...shape };
  const empty = isList(type) ? type.empty?.[0] : undefined;
  return { syntax, examples, kind: 'list', item: typeOutline(shape.item), empty };
}

function settingOutline(setting: Setting): SettingOutline {
  const { keyword, label, help } = setting;
  return {
    key: keyOf(setting),
    keyword,
    label,
    help,
    type: typeOutline(setting.type),
    default: datumOf(setting, setting.default),
    required: setting.required === true,
    repeatable: setting.repeatable !== undefined,
    secret: setting.secret === true,
    canBeOff: setting.off !== undefined,
    writeOnly: setting.keptAs !== undefined,
  };
}

function commandOutline(command: Command): CommandOutline {
  const { words, help, area, argument, takesFile } = command;
  return { words, help, area, right: rightFor(command), argument: argument && typeOutline(argument), takesFile };
}

export function mayViewKind(kind: Kind, configuration: Configuration, rights: Rights): boolean {
  return hasNames(kind) ? rights.mayViewArea(kind.area) : rights.mayView(configuration.only(kind));
}

export function outlineOf(configuration: Configuration, commands: readonly Command[], rights: Rights): Outline {
  const { schema } = configuration;
  return {
    kinds: schema.kinds
      .filter((kind) => mayViewKind(kind, configuration, rights))
      .map((kind) => {
        const { keyword, form, area, help } = kind;
        return { keyword, form, area, help, settings: schema.settingsOf(kind).map(settingOutline) };
      }),
    commands: commands.filter((command) => mayRun(command, rights)).map(commandOutline),
  };
}
