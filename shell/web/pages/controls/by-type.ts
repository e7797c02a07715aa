/** Chooses the control for a type. Values go in and out as the shell spells them. */

import { joinWords } from '../../../../os/config/grammar.ts';
import { LEVELS } from '../../../../os/config/rights.ts';
import type { OptionOutline, PartOutline, TypeOutline } from '../../../tree/desk/type-outline.ts';
import type { Translate } from '../../visit.ts';
import { sideName } from '../../words/traffic.ts';
import { attributes, html } from '../markup.ts';
import { type Box, listBox, networkBox, proseBox, wordBox } from './boxes.ts';
import { type Choice, chip, chips, menu, onOff, radios } from './choices.ts';
import { type Control, itemsOf, sentence } from './control.ts';
import { deviceChoices, withDeviceNames } from './device-names.ts';
import { isLanguageChoice, type Surroundings, takesNic } from './surroundings.ts';

const MOST_RADIOS = 4;
const LONGEST_NUMBER_MENU = 10;
/** A type's help is worth its room if it has an example or a limit, and not when it is just "An address". */
const SHOWS_HOW = /[(:,]|\b\d/;
const BASIC_PROTOCOLS = ['tcp', 'udp', 'icmp'];

export interface Manner {
  /** What it says for no value. Absent: one must be picked. */
  readonly blank?: string;
  /** It shares a line with others. */
  readonly isCompact?: boolean;
}

export function optionLabel({ word, label }: OptionOutline, t: Translate): string {
  return label === word ? word : t(label);
}

function wordChoices({ options }: TypeOutline, { t }: Surroundings): Choice[] {
  return options.map((option) => ({
    value: option.word,
    label: optionLabel(option, t),
    help: option.label === option.word ? option.help : t(option.help),
  }));
}

function nameChoices({ names }: TypeOutline, around: Surroundings): Choice[] {
  return names.flatMap((each) => around.namesOf(each) ?? []).map((value) => ({ value, label: value }));
}

function nicChoices(type: TypeOutline, { t, nics = [] }: Surroundings): Choice[] {
  const offered = takesNic(type) ? nics : [];
  return offered.map(({ name, side }) => ({
    value: name,
    label: name,
    help: side ? sideName(t, side) : t('not in use'),
  }));
}

function fitsMenu(type: TypeOutline, around: Surroundings): boolean {
  return !type.open && type.names.every((names) => around.namesOf(names));
}

function languageChoice(tag: string): Choice {
  try {
    return { value: tag, label: new Intl.DisplayNames(tag, { type: 'language' }).of(tag) ?? tag };
  } catch {
    // Intl is stricter about tags than language files are.
    return { value: tag, label: tag };
  }
}

/** Nothing unless these are all that it takes. */
function allChoices(type: TypeOutline, around: Surroundings): Choice[] | undefined {
  if (isLanguageChoice(type) && around.languages)
    return [...wordChoices(type, around), ...around.languages.map(languageChoice)];
  if (type.kind === 'number' && type.max - type.min < LONGEST_NUMBER_MENU) {
    return Array.from({ length: type.max - type.min + 1 }, (_, i) => String(type.min + i)).map((value) => ({
      value,
      label: value,
    }));
  }
  const isOneWord = type.examples.every((example) => !withoutIntroduction(type, example).includes(' '));
  const choices = [...wordChoices(type, around), ...nameChoices(type, around)];
  return fitsMenu(type, around) && isOneWord && type.options.length + type.names.length > 0 ? choices : undefined;
}

export function isCondition({ options, names }: TypeOutline): boolean {
  return options.length === 1 && options[0].word === 'not' && names.length === 1;
}

export function conditionLabel(value: string, t: Translate): string {
  const name = value.replace(/^not /, '');
  return name === value ? t('During {name}', { name }) : t('Outside {name}', { name });
}

function withoutIntroduction({ introducedBy }: TypeOutline, text: string): string {
  return introducedBy && `${text} `.startsWith(`${introducedBy} `) ? text.slice(introducedBy.length + 1) : text;
}

function boxFor(type: TypeOutline, around: Surroundings, placeholder?: string): Box {
  const { t } = around;
  const zones = type.open?.placeholder === 'ZONE' ? ['UTC', ...Intl.supportedValuesOf('timeZone')] : [];
  const devices = deviceChoices(type, around);
  const nics = nicChoices(type, around);
  const suggestions = [
    ...devices,
    ...nics,
    ...nameChoices(type, around),
    ...wordChoices(type, around),
    ...zones.map((value) => ({ value, label: value })),
  ];
  const syntax = withoutIntroduction(type, type.isOptional ? type.syntax.slice(1, -1) : type.syntax);
  // A type that reads several words in its own way can only be explained by its syntax.
  if (syntax.includes(' ')) {
    const example = type.examples.find(Boolean) ?? '';
    return { placeholder, hint: `${syntax}. ${t('For example: {example}', { example })}` };
  }
  const words = type.options.length > MOST_RADIOS ? [] : wordChoices(type, around);
  const [name] = nameChoices(type, around);
  const hints = [
    type.open && SHOWS_HOW.test(type.open.help) && t(type.open.help),
    name && t('Or a name, such as {name}', { name: name.value }),
    devices.length > 0 &&
      t("Or a device's name, such as {name}, for the address that it has now", { name: devices[0].help ?? '' }),
    nics.length > 0 &&
      t('This machine has {nics}', { nics: nics.map(({ value, help }) => `${value} (${help})`).join(', ') }),
    ...words.map(({ value, help = '' }) => `"${value}": ${help}`),
  ];
  const numeric = type.kind === 'number' ? { inputmode: 'numeric', class: 'short' } : {};
  return {
    placeholder,
    suggestions,
    attributes: numeric,
    hint: hints.flatMap((hint) => (hint ? sentence(hint) : [])).join(' '),
  };
}

function levelChips(name: string): Control {
  const plain = chips(
    name,
    LEVELS.map((level) => ({ value: String(level), label: String(level) })),
  );
  const spread = (span: string) => {
    const [first, last = first] = span.split('-').map(Number);
    return LEVELS.filter((level) => level >= first && level <= last);
  };
  return { ...plain, write: (text, inputs) => plain.write(itemsOf(text).flatMap(spread).join(), inputs) };
}

function listControl(
  name: string,
  { item, empty }: TypeOutline & { kind: 'list' },
  around: Surroundings,
  manner: Manner,
): Control {
  const { t, protocolInput } = around;
  const hint = empty === 'any' ? t('With none ticked, any will do.') : undefined;
  if (item.open?.placeholder === 'LEVEL') return levelChips(name);
  if (item.open?.placeholder === 'PROTOCOL' && protocolInput !== 'number') {
    const all = wordChoices(item, around);
    const basic = BASIC_PROTOCOLS.flatMap((word) => all.filter(({ value }) => value === word));
    const offered = protocolInput === 'full' ? new Set([...basic, ...all]) : basic;
    return { ...chips(name, [...offered], t('Others')), hint };
  }
  const choices = allChoices(item, around);
  if (choices) return { ...chips(name, choices), hint };
  const box = boxFor(item, around, empty === 'any' ? t('Any') : manner.blank);
  const list = listBox(name, { ...box, hint: joinWords([box.hint ?? '', t('Put commas between several.')]) });
  return withDeviceNames(list, item, around);
}

/** The type's reader is in the daemon, so this goes by looks: a port, for one, has no dots. */
function mightBe({ kind, open, options, names, examples }: TypeOutline, text: string): boolean {
  if (options.some(({ word }) => word === text) || kind === 'list' || names.length > 0) return true;
  return open !== undefined && (text.match(/\W/g) ?? []).every((mark) => examples.join('').includes(mark));
}

function wordsTaken(part: PartOutline, later: readonly PartOutline[], words: readonly string[]): number {
  const { introducedBy, isOptional, open, kind } = part.type;
  const begins = (keyword: string | undefined, at: number) => keyword?.split(' ')[0] === words[at];
  if (words.length === 0 || (introducedBy && !begins(introducedBy, 0))) return 0;
  if (open?.isFreeText) return words.length;
  const least = (introducedBy?.split(' ').length ?? 0) + (kind === 'switch' ? 0 : 1);
  if (!introducedBy && isOptional && !mightBe(part.type, words[0])) return 0;
  if (later.some(({ type }) => !type.introducedBy)) return least;
  const from = isOptional && !introducedBy ? 0 : least;
  const next = words.findIndex((_, at) => at >= from && later.some(({ type }) => begins(type.introducedBy, at)));
  return next < 0 ? words.length : next;
}

export interface PartControl {
  readonly part: PartOutline;
  readonly name: string;
  readonly control: Control;
}

/** A text that does not come apart is shown whole, in a field with the control's own name. */
export function partsControl(name: string, parts: readonly PartOutline[], around: Surroundings, isCompact = true) {
  const { t } = around;
  const whole = wordBox(name, {});
  const each = parts.map((part): PartControl => {
    const own = `${name}.${part.key}`;
    const blank = isCompact || part.type.isOptional ? '' : undefined;
    return { part, name: own, control: controlFor(own, part.type, around, { blank, isCompact }) };
  });
  const control: Control = {
    isGroup: true,
    hint: each
      .map(({ part: { label, help }, control }) => (help ? `${t(label)}: ${sentence(t(help))}` : control.hint))
      .filter(Boolean)
      .join(' '),
    read: (inputs) =>
      inputs.has(name) ? whole.read(inputs) : joinWords(each.map(({ control }) => control.read(inputs))),
    write(text, inputs) {
      const words = text === '' ? [] : text.split(' ');
      const apart = new URLSearchParams();
      for (const [i, { part, control }] of each.entries()) {
        control.write(words.splice(0, wordsTaken(part, parts.slice(i + 1), words)).join(' '), apart);
      }
      if (control.read(apart) !== text) whole.write(text, inputs);
      else for (const [field, value] of apart) inputs.append(field, value);
    },
    draw(inputs) {
      if (inputs.has(name)) return whole.draw(inputs, attributes({ 'aria-label': t('Value') }));
      return html`<div class="parts">${each.map(({ part: { label, help, type }, name: own, control }) => {
        if (type.kind === 'switch')
          return chip(own, { value: 'on', label: t(label), help: help && t(help) }, inputs.has(own));
        const inside = html`<small>${t(label)}</small>${control.draw(inputs)}`;
        const start = attributes({ class: type.isOptional ? 'part minor' : 'part' });
        return control.isGroup ? html`<div${start}>${inside}</div>` : html`<label${start}>${inside}</label>`;
      })}</div>`;
    },
  };
  return { ...control, each };
}

function bareControl(name: string, type: TypeOutline, around: Surroundings, manner: Manner): Control {
  const { t } = around;
  const { blank, isCompact } = manner;
  if (type.kind === 'list') return listControl(name, type, around, manner);
  if (type.kind === 'text' && type.parts) return partsControl(name, type.parts, around);
  if (isCondition(type) && fitsMenu(type, around)) {
    const names = nameChoices(type, around).map(({ value }) => value);
    const values = [...names, ...names.map((each) => `not ${each}`)];
    return menu(name, [
      { value: '', label: t('At all times') },
      ...values.map((value) => ({ value, label: conditionLabel(value, t) })),
    ]);
  }
  const choices = allChoices(type, around);
  if (choices) {
    const none = { value: '', label: blank ?? t('Choose one') };
    const isFew = choices.length <= MOST_RADIOS && type.kind === 'choice' && blank === undefined;
    if (isFew && !isCompact) return radios(name, choices);
    const brief = isCompact ? choices.map(({ value, label }) => ({ value, label })) : choices;
    return menu(name, blank === undefined && type.names.length === 0 ? brief : [none, ...brief]);
  }
  if (type.open?.isFreeText) return proseBox(name);
  const box = boxFor(type, around, blank);
  return type.open?.placeholder === 'ADDRESS/BITS'
    ? networkBox(name, box, t)
    : withDeviceNames(wordBox(name, box), type, around);
}

export function controlFor(name: string, type: TypeOutline, around: Surroundings, manner: Manner = {}): Control {
  const { introducedBy = '' } = type;
  if (type.kind === 'switch') {
    const knob = onOff(name);
    return {
      ...knob,
      write: (text, inputs) => knob.write(text !== '', inputs),
      read: (inputs) => (knob.read(inputs) ? introducedBy : ''),
    };
  }
  const bare = bareControl(name, type, around, manner);
  return {
    ...bare,
    write: (text, inputs) => bare.write(withoutIntroduction(type, text), inputs),
    read: (inputs) => bare.read(inputs) && joinWords([introducedBy, bare.read(inputs)]),
  };
}
