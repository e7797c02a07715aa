/** Chooses the control for a setting: that of its type, with what repeats, secrets and `no` add. */

import { hours } from '../../../../os/config/values/hours.ts';
import type { Datum } from '../../../tree/desk/desk.ts';
import type { SettingOutline } from '../../../tree/desk/outline.ts';
import type { PartOutline } from '../../../tree/desk/type-outline.ts';
import { button } from '../components.ts';
import { attributes, html } from '../markup.ts';
import { proseBox, textArea } from './boxes.ts';
import { controlFor, partsControl } from './by-type.ts';
import { chip, onOff, radios } from './choices.ts';
import { type Control, type Inputs, itemsOf } from './control.ts';
import type { Surroundings } from './surroundings.ts';
import { weekGrid } from './week.ts';

/** More are shown as lines of text. */
const MOST_ROWS = 50;

type Lines = Control<readonly string[]>;

function textOf(datum: Datum): string {
  return typeof datum === 'boolean' || datum === null ? '' : String(datum);
}

function linesBox(name: string, { t }: Surroundings): Lines {
  return {
    hint: t('One on each line.'),
    write: (lines, inputs) => inputs.set(name, lines.join('\n')),
    read: (inputs) => itemsOf(inputs.get(name) ?? '', /\n/),
    draw: (inputs, ties) => textArea(name, inputs.get(name) ?? '', undefined, ties),
  };
}

/** A row for each item, and an empty one. assets/fields.js adds and removes rows. */
function rowsOf(name: string, parts: readonly PartOutline[], around: Surroundings): Lines {
  const { t } = around;
  const asText = linesBox(name, around);
  const row = (index: number) => partsControl(`${name}.${index}`, parts, around);
  const filled = (inputs: Inputs) => {
    const numbers = [...inputs.keys()]
      .filter((field) => field.startsWith(`${name}.`))
      .map((field) => Number(field.split('.')[1]));
    return [...new Set(numbers.filter(Number.isInteger))].filter((index) => row(index).read(inputs) !== '');
  };
  return {
    isGroup: true,
    hint: row(0).hint,
    write(lines, inputs) {
      if (lines.length > MOST_ROWS) asText.write(lines, inputs);
      else for (const [index, line] of lines.entries()) row(index).write(line, inputs);
    },
    read: (inputs) => [...asText.read(inputs), ...filled(inputs).map((index) => row(index).read(inputs))],
    draw(inputs) {
      if (inputs.has(name)) return asText.draw(inputs, attributes({ 'aria-label': t('One on each line.') }));
      const indices = filled(inputs);
      const next = Math.max(-1, ...indices) + 1;
      const remove = button(
        t('Remove'),
        { style: 'quiet', icon: 'close', iconOnly: true },
        { type: 'button', value: 'remove', hidden: true },
      );
      return html`<div class="repeats" data-rows="${name}" data-next="${next}">${[...indices, next].map((index) => html`<div class="repeat">${row(index).draw(inputs)}${remove}</div>`)}
${button(t('Add another'), { icon: 'plus', small: true }, { type: 'button', value: 'add', hidden: true })}</div>`;
    },
  };
}

function repeated({ key, type }: SettingOutline, around: Surroundings): Control<Datum> {
  const parts = type.kind === 'text' && type.parts;
  const lines =
    type.syntax === hours.syntax ? weekGrid(key, around) : parts ? rowsOf(key, parts, around) : linesBox(key, around);
  return {
    ...lines,
    write: (datum, inputs) => lines.write(Array.isArray(datum) ? datum : itemsOf(textOf(datum), /\n/), inputs),
  };
}

/** On, off, or left to the appliance. */
function threeWay({ key, type }: SettingOutline, { t }: Surroundings): Control<Datum> {
  const [{ word, help }] = type.options;
  const choice = radios(key, [
    { value: word, label: t('Automatic'), help: t(help) },
    { value: 'true', label: t('On') },
    { value: 'false', label: t('Off') },
  ]);
  return {
    ...choice,
    write: (datum, inputs) => choice.write(String(datum ?? word), inputs),
    read(inputs) {
      const chosen = choice.read(inputs);
      return chosen === 'true' || (chosen !== 'false' && (chosen || null));
    },
  };
}

function switchedValue({ key, type }: SettingOutline, around: Surroundings): Control<Datum> {
  const [knob, value] = [
    onOff(`${key}._on`, around.t('On')),
    controlFor(key, type, around, { blank: '', isCompact: true }),
  ];
  return {
    isGroup: true,
    hint: value.hint,
    write(datum, inputs) {
      knob.write(datum !== false, inputs);
      value.write(textOf(datum), inputs);
    },
    read: (inputs) => knob.read(inputs) && value.read(inputs),
    draw: (inputs) =>
      html`<div class="switched">${knob.draw(inputs)}${value.draw(inputs, attributes({ 'aria-label': around.t('Value') }))}</div>`,
  };
}

function plainControl(setting: SettingOutline, around: Surroundings): Control<Datum> {
  const { key, type, canBeOff, required } = setting;
  if (type.kind === 'switch') {
    const knob = onOff(key);
    return { ...knob, write: (datum, inputs) => knob.write(datum === true || datum === 'true', inputs) };
  }
  if (setting.repeatable) return repeated(setting, around);
  if (canBeOff)
    return (setting.default === null && type.options.length === 1 && !type.open ? threeWay : switchedValue)(
      setting,
      around,
    );
  const isUnset = setting.default === null && !required;
  const text = controlFor(key, type, around, {
    blank: isUnset ? (type.open || type.kind === 'list' ? '' : around.t('Not set')) : undefined,
  });
  return {
    ...text,
    write: (datum, inputs) => text.write(textOf(datum), inputs),
    read: (inputs) => text.read(inputs) || (type.kind === 'list' ? [] : null),
  };
}

/** The field in which a new password is typed again. */
export function repeatField(key: string): string {
  return `${key}._again`;
}

function secretBox({ key, writeOnly }: SettingOutline, { t }: Surroundings, isSet: boolean): Control<Datum> {
  const masked = { type: 'password', autocomplete: 'new-password' };
  const box = proseBox(key, { placeholder: isSet ? '••••••••' : undefined, attributes: masked });
  const again = proseBox(repeatField(key), {
    placeholder: t('Type it again'),
    attributes: { ...masked, 'aria-label': t('Type it again') },
  });
  return {
    write() {},
    read: box.read,
    draw: (inputs, ties) => html`<div class="stack">${box.draw(inputs, ties)}${writeOnly && again.draw(inputs)}</div>`,
  };
}

/** What cannot be shown is kept while its control is left as it is, and has a box to remove it. */
function removable(key: string, control: Control<Datum>, hint: string, { t }: Surroundings): Control<Datum> {
  const remove = `${key}._remove`;
  const untouched = new URLSearchParams();
  control.write(null, untouched);
  const isUntouched = (inputs: Inputs) => String(control.read(inputs)) === String(control.read(untouched));
  return {
    ...control,
    hint,
    write: (_, inputs) => control.write(null, inputs),
    read: (inputs) => (isUntouched(inputs) ? (inputs.has(remove) ? null : '') : control.read(inputs)),
    draw: (inputs, ties) =>
      html`<div class="stack">${control.draw(inputs, ties)}<div class="chips">${chip(remove, { value: 'on', label: t('Remove it') }, inputs.has(remove))}</div></div>`,
  };
}

/** `isUnseen`: it has a value that is secret or withheld. */
export function settingControl(setting: SettingOutline, around: Surroundings, isUnseen: boolean): Control<Datum> {
  const { t } = around;
  const control = setting.secret ? secretBox(setting, around, isUnseen) : plainControl(setting, around);
  if (!isUnseen) return control;
  const hint = setting.secret
    ? t('It is set. Leave this empty to keep it.')
    : t('It names something that you may not view. Leave this as it is to keep that.');
  return removable(setting.key, control, hint, around);
}
