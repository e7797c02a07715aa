/** What every control of a form has in common. */

import { notes } from '../components.ts';
import { attributes, type Content, html, type Markup } from '../markup.ts';

/** A form's fields as the browser sends them. Forms are drawn from these, so faulty input is shown as it was typed. */
export type Inputs = URLSearchParams;

/** Its fields are called by its name, or begin with that and a dot. */
export interface Control<Value = string> {
  /** Sets the fields that the browser would send for this value. */
  write(value: Value, inputs: Inputs): void;
  read(inputs: Inputs): Value;
  /** `ties` are the attributes that join a lone field to its label and notes. */
  draw(inputs: Inputs, ties?: Markup): Content;
  /** It has several fields, or may have. */
  readonly isGroup?: boolean;
  /** It needs the form's whole width. */
  readonly isWide?: boolean;
  /** How to write a value, where that is not plain. */
  readonly hint?: string;
}

export function belongsTo(name: string, field: string): boolean {
  return field === name || field.startsWith(`${name}.`);
}

/** The items of a list that was typed with commas or on several lines. */
export function itemsOf(text: string, separator = /[,\r\n]/): string[] {
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

export function sentence(text: string): string {
  return /[.?!]$/.test(text) ? text : `${text}.`;
}

const LONGEST_SHORT_HINT = 45;

export interface Caption {
  readonly name: string;
  readonly label: string;
  readonly help?: string;
  /** It follows the control's hint. */
  readonly remark?: string;
  readonly error?: string;
  readonly isRequired?: boolean;
  /** The long hints that the form has given so far. Each is given once, and again beside an error. */
  readonly given?: Set<string>;
}

/** A control with its label, help and error. */
export function captioned(control: Omit<Control, 'read' | 'write'>, inputs: Inputs, caption: Caption): Markup {
  const { name, label, error, isRequired } = caption;
  const id = `field-${name}`;
  const described = { 'aria-describedby': `${id}-notes` };
  const { hint: own = '' } = control;
  const isLong = own.length > LONGEST_SHORT_HINT;
  const isRepeated = isLong && !error && caption.given?.has(own);
  caption.given?.add(own);
  const hint = [!isRepeated && own, caption.remark].filter(Boolean).join(' ');
  const told = notes(
    id,
    (caption.help || hint) && html`${caption.help} ${isLong && hint ? html`<span class="hint">${hint}</span>` : hint}`,
    error,
  );
  const classes = ['field', control.isWide && 'wide', isRequired && 'required', error && 'faulty'].filter(Boolean);
  if (control.isGroup) {
    const group = attributes({ id, class: classes.join(' '), 'aria-labelledby': `${id}-label`, ...described });
    return html`<div role="group"${group}><span id="${id}-label">${label}</span><div class="control">${control.draw(inputs)}${told}</div></div>`;
  }
  const ties = attributes({
    id,
    ...described,
    'aria-invalid': !!error && 'true',
    'aria-required': isRequired && 'true',
  });
  return html`<div class="${classes.join(' ')}"><label for="${id}">${label}</label><div class="control">${control.draw(inputs, ties)}${told}</div></div>`;
}
