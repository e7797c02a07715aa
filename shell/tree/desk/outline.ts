/** The declarations as plain data, from which forms and the API's description are made. */
import { createHash } from 'node:crypto';
import type { Configuration } from '../../../os/config/configuration.ts';
import { hasNames, type Kind, type Section, type Setting } from '../../../os/config/declaration.ts';
import { keyOf } from '../../../os/config/printer.ts';
import type { Area, Rights } from '../../../os/config/rights.ts';
import { type Command, rightFor } from '../../../os/features/command.ts';
import { datumOf } from './datum.ts';
import type { Datum } from './desk.ts';
import { labelOf } from './labels.ts';
import { labelFor, type TypeOutline, typeOutline } from './type-outline.ts';

export type { TypeOutline };

export interface SettingOutline {
  readonly key: string;
  readonly keyword: string;
  readonly label: string;
  readonly group?: string;
  readonly rare: boolean;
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
  /** The key of that other setting. */
  readonly keptAs?: string;
}

export interface KindOutline {
  readonly keyword: string;
  readonly noun: string;
  /** Of its page, which single lines share. */
  readonly title: string;
  readonly section: Section;
  /** The words of commands that go with it. */
  readonly seeAlso: readonly string[];
  readonly reportedBy?: string;
  readonly form: Kind['form'];
  readonly area: Area;
  readonly help: string;
  readonly settings: readonly SettingOutline[];
}

export interface CommandOutline {
  readonly words: string;
  readonly label: string;
  readonly help: string;
  readonly area?: Area;
  readonly right: 'view' | 'edit';
  readonly argument?: TypeOutline & { readonly label: string };
  /** What the file is, for a command that can be given one. */
  readonly takesFile?: string;
}

export interface Outline {
  /** Outlines with the same key are the same. */
  readonly key: string;
  readonly kinds: readonly KindOutline[];
  readonly commands: readonly CommandOutline[];
}

function settingOutline(setting: Setting): SettingOutline {
  const { keyword, label = keyword, group, help } = setting;
  return {
    key: keyOf(setting),
    keyword,
    label: labelOf(label),
    group,
    rare: setting.rare === true,
    help,
    type: typeOutline(setting.type),
    default: datumOf(setting, setting.default),
    required: setting.required === true,
    repeatable: setting.repeatable !== undefined,
    secret: setting.secret === true,
    canBeOff: setting.off !== undefined,
    writeOnly: setting.keptAs !== undefined,
    keptAs: setting.keptAs && keyOf(setting.keptAs.setting),
  };
}

const SECTIONS: Partial<Record<Area, Section>> = {
  filters: 'firewall',
  profiles: 'firewall',
  routes: 'network',
  dhcp: 'network',
  tunnels: 'network',
  lanes: 'speed',
};

function kindOutline(kind: Kind, settings: readonly Setting[]): KindOutline {
  const { keyword, form, area, help, noun = keyword, seeAlso = [], section = SECTIONS[area] ?? 'system' } = kind;
  const title =
    kind.title ?? (form === 'line' ? (settings[0].group ?? 'General') : labelOf(hasNames(kind) ? `${noun}s` : noun));
  const { reportedBy } = kind;
  return {
    keyword,
    noun,
    title,
    section,
    seeAlso,
    reportedBy,
    form,
    area,
    help,
    settings: settings.map(settingOutline),
  };
}

function commandOutline(command: Command): CommandOutline {
  const { words, help, area, argument, takesFile } = command;
  const type = argument && typeOutline(argument);
  return {
    words,
    label: labelOf(words),
    help,
    area,
    right: rightFor(command),
    argument: type && { ...type, label: labelFor(type) },
    takesFile,
  };
}

export function mayViewKind(kind: Kind, configuration: Configuration, rights: Rights): boolean {
  return hasNames(kind) ? rights.mayViewArea(kind.area) : rights.mayView(configuration.only(kind));
}

/** Far cheaper than the outline, which depends only on what may be viewed and run. */
export function outlineKey(configuration: Configuration, commands: readonly Command[], rights: Rights): string {
  const kinds = configuration.schema.kinds.filter((kind) => mayViewKind(kind, configuration, rights));
  const names = [kinds.map(({ keyword }) => keyword), commands.map(({ words }) => words)];
  return createHash('sha256').update(JSON.stringify(names)).digest('base64url');
}

/** `commands` are those that the user may run. */
export function outlineOf(configuration: Configuration, commands: readonly Command[], rights: Rights): Outline {
  const { schema } = configuration;
  return {
    key: outlineKey(configuration, commands, rights),
    kinds: schema.kinds
      .filter((kind) => mayViewKind(kind, configuration, rights))
      .map((kind) => kindOutline(kind, schema.settingsOf(kind))),
    commands: commands.map(commandOutline),
  };
}
