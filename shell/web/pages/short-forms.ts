/** Ways to choose: among a few things that each need a sentence, by a box, and by tabs. */

import { type PageContext, twoLines } from './components.ts';
import { type Attributes, attributes, html, type Markup } from './markup.ts';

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

export function tickBox(name: string, label: string, more: Attributes = {}): Markup {
  return html`<label class="tick-box"><input type="checkbox"${attributes({ name, ...more })}>${label}</label>`;
}

/** Links that set one word of the page's query. */
export function tabs(c: PageContext, name: string, chosen: string, labels: Readonly<Record<string, string>>): Markup {
  const { offset: _, ...query } = c.req.query();
  return html`<div class="tabs">${Object.entries(labels).map(
    ([value, label]) =>
      html`<a href="?${new URLSearchParams({ ...query, [name]: value }).toString()}" aria-current="${String(value === chosen)}">${label}</a>`,
  )}</div>`;
}
