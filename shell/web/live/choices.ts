/** Choosing one of a few things that each need a sentence, and ticking a box. */
import { html } from 'hono/html';
import { attributes, type Markup } from '../pages/components.ts';
import { twoLines } from './devices.ts';

export function choices(
  legend: string,
  name: string,
  chosen: string,
  options: Readonly<Record<string, readonly [title: string, help: string]>>,
): Markup {
  return html`<fieldset class="options"><legend>${legend}</legend>${Object.entries(options).map(
    ([value, [title, help]]) =>
      html`<label><input type="radio"${attributes({ name, value, checked: value === chosen })}>${twoLines(title, help)}</label>`,
  )}</fieldset>`;
}

export function tickBox(name: string, label: string, more: Parameters<typeof attributes>[0] = {}): Markup {
  return html`<label class="tick-box"><input type="checkbox"${attributes({ name, ...more })}>${label}</label>`;
}
