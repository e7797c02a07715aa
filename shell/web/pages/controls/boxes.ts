/** Controls for values that are typed. */

import { formatIpv4, lastAddressOf, networkOf, parseIpv4 } from '../../../../os/wire/address.ts';
import type { Translate } from '../../visit.ts';
import { type Attributes, attributes, html, type Markup } from '../markup.ts';
import { type Choice, oneField } from './choices.ts';
import { type Control, itemsOf } from './control.ts';

/** A longer list is shown with an item on each line. */
const LONGEST_LINE = 70;

export interface Box {
  readonly hint?: string;
  readonly placeholder?: string;
  readonly suggestions?: readonly Choice[];
  readonly attributes?: Attributes;
}

const VERBATIM = { autocapitalize: 'none', autocomplete: 'off', spellcheck: 'false' };

function input(name: string, value: string, { placeholder, suggestions = [], attributes: more }: Box, ties?: Markup) {
  const list = suggestions.length > 0 && `suggestions-${name}`;
  const options = suggestions.map(({ value, help }) => html`<option${attributes({ value, label: help })}></option>`);
  return html`<input${attributes({ name, value, placeholder, list, ...VERBATIM, ...more })}${ties}>${list && html`<datalist id="${list}">${options}</datalist>`}`;
}

export function textArea(name: string, text: string, placeholder?: string, ties?: Markup): Markup {
  const rows = Math.min(12, text.split('\n').length + 1);
  return html`<textarea${attributes({ name, rows, placeholder, ...VERBATIM })}${ties}>\n${text}</textarea>`;
}

export function wordBox(name: string, box: Box): Control {
  return { ...oneField(name), hint: box.hint, draw: (inputs, ties) => input(name, inputs.get(name) ?? '', box, ties) };
}

/** Its spaces count. */
export function proseBox(name: string, box: Box = {}): Control {
  const prose = { ...box, attributes: { autocapitalize: false, spellcheck: false, ...box.attributes } };
  return { ...wordBox(name, prose), read: (inputs) => inputs.get(name) ?? '' };
}

export function listBox(name: string, box: Box): Control {
  return {
    hint: box.hint,
    write: (text, inputs) => inputs.set(name, itemsOf(text).join(text.length > LONGEST_LINE ? '\n' : ', ')),
    read: (inputs) => itemsOf(inputs.get(name) ?? '').join(','),
    draw(inputs, ties) {
      const text = inputs.get(name) ?? '';
      if (text.includes('\n')) return textArea(name, text, box.placeholder, ties);
      return input(name, text, { ...box, attributes: { 'data-items': true } }, ties);
    },
  };
}

/** The ends of the network that `10.0.0.1/24` is on. */
export function rangeOf(text: string): { first: string; last: string } | undefined {
  const [, written = '', length] = /^([\d.]+)\/(\d\d?)$/.exec(text.trim()) ?? [];
  const [address, bits] = [parseIpv4(written), Number(length)];
  if (address === undefined || bits > 32) return undefined;
  return { first: formatIpv4(networkOf(address, bits)), last: formatIpv4(lastAddressOf(address, bits)) };
}

/** Says which addresses the network covers. assets/fields.js keeps that up to date. */
export function networkBox(name: string, box: Box, t: Translate): Control {
  const plain = wordBox(name, box);
  return {
    ...plain,
    draw(inputs, ties) {
      const range = rangeOf(plain.read(inputs));
      return html`${plain.draw(inputs, ties)}<output class="covers" data-covers="${t('Covers {first} to {last}')}">${range && t('Covers {first} to {last}', range)}</output>`;
    },
  };
}
