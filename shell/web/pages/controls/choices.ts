/** Controls for values that are picked, not typed. */
import { attributes, html, type Markup } from '../markup.ts';
import { type Control, type Inputs, itemsOf } from './control.ts';

/** Its label and help are translated. */
export interface Choice {
  readonly value: string;
  readonly label: string;
  readonly help?: string;
}

export function oneField(name: string): Pick<Control, 'read' | 'write'> {
  return { write: (text, inputs) => inputs.set(name, text), read: (inputs) => inputs.get(name)?.trim() ?? '' };
}

/** A value that is not on offer must not be lost. */
function including(choices: readonly Choice[], values: readonly string[]): Choice[] {
  const others = values.filter((value) => value !== '' && !choices.some((choice) => choice.value === value));
  return [...choices, ...others.map((value) => ({ value, label: value }))];
}

export function menu(name: string, choices: readonly Choice[]): Control {
  const field = oneField(name);
  return {
    ...field,
    draw(inputs, ties) {
      const chosen = field.read(inputs);
      return html`<select name="${name}"${ties}>${including(choices, [chosen]).map(
        ({ value, label, help }) =>
          html`<option${attributes({ value, selected: value === chosen })}>${label}${help && ` – ${help}`}</option>`,
      )}</select>`;
    },
  };
}

export function radios(name: string, choices: readonly Choice[]): Control {
  const field = oneField(name);
  return {
    ...field,
    isGroup: true,
    draw(inputs) {
      const chosen = field.read(inputs);
      return html`<div class="radios">${including(choices, [chosen]).map(
        ({ value, label, help }) =>
          html`<label><input type="radio"${attributes({ name, value, checked: value === chosen })}><span>${label}${help && html` <small>${help}</small>`}</span></label>`,
      )}</div>`;
    },
  };
}

export function chip(name: string, { value, label, help }: Choice, checked: boolean): Markup {
  return html`<label class="chip"${attributes({ title: help })}><input type="checkbox"${attributes({ name, value, checked })}>${label}</label>`;
}

/** A list of choices. With `otherLabel` it has a box for items that are not among them. */
export function chips(name: string, choices: readonly Choice[], otherLabel?: string): Control {
  const other = `${name}.other`;
  const values = choices.map(({ value }) => value);
  const ticked = (inputs: Inputs) => {
    const all = new Set(inputs.getAll(name));
    return [...values.filter((value) => all.has(value)), ...[...all].filter((value) => !values.includes(value))];
  };
  return {
    isGroup: true,
    write(text, inputs) {
      const [offered, others] = [true, false].map((isOffered) =>
        itemsOf(text).filter((item) => (!otherLabel || values.includes(item)) === isOffered),
      );
      for (const item of offered) inputs.append(name, item);
      if (otherLabel) inputs.set(other, others.join(', '));
    },
    read: (inputs) => [...ticked(inputs), ...itemsOf(inputs.get(other) ?? '')].join(','),
    draw(inputs) {
      const chosen = ticked(inputs);
      const box = attributes({
        name: other,
        value: inputs.get(other) ?? '',
        placeholder: otherLabel,
        'aria-label': otherLabel,
      });
      return html`<div class="chips">${including(choices, chosen).map((choice) => chip(name, choice, chosen.includes(choice.value)))}${otherLabel && html`<input${box} autocapitalize="none">`}</div>`;
    },
  };
}

/** `label` is for one that stands in a group. */
export function onOff(name: string, label?: string): Control<boolean> {
  return {
    write: (isOn, inputs) => (isOn ? inputs.set(name, 'on') : undefined),
    read: (inputs) => inputs.has(name),
    draw: (inputs, ties) =>
      html`<input type="checkbox" class="switch"${attributes({ name, checked: inputs.has(name), 'aria-label': label })}${ties}>`,
  };
}
