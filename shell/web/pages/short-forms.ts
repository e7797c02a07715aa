/** What the pages that are written by hand share: ways to choose, the faults of a form, and asking before a deed. */

import type { ChangeOutcome } from '../../tree/desk/desk.ts';
import { type Field, field, type Look, linkButton, type PageContext, postButton, twoLines } from './components.ts';
import { type Page, page } from './layout.ts';
import { type Attributes, attributes, type Content, html, type Markup } from './markup.ts';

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

/** `options` are values with their labels. A value that is not among them is added, lest it be lost. */
export function menuField(
  about: Omit<Field, 'control' | 'input'>,
  options: readonly (readonly [string, string])[],
): Markup {
  const { value: chosen } = about;
  const isOffered = !chosen || options.some(([value]) => value === chosen);
  const all = (isOffered ? options : [...options, [chosen, chosen]]).map(
    ([value, label]) => html`<option${attributes({ value, selected: value === chosen })}>${label}</option>`,
  );
  return field({ ...about, control: (ties) => html`<select${ties}>${all}</select>` });
}

/** By the field that has the setting's key as its name, or else under `other`. */
export function faultsByField<Name extends string>(c: PageContext, { faults }: ChangeOutcome, names: readonly Name[]) {
  const found: Partial<Record<Name | 'other', string>> = {};
  for (const { setting, message } of faults) {
    const place = names.find((name) => name === setting) ?? 'other';
    found[place] = [found[place], c.var.browser.t(message)].filter(Boolean).join(' ');
  }
  return found;
}

/** Asks before a deed, which is a POST to the page's own address. Cancelling leads to the parent. */
export function confirmationPage(
  c: PageContext,
  about: Required<Pick<Page, 'title' | 'lead' | 'parent'>> & { readonly warning?: Content },
  label: string,
  look: Look = { style: 'primary' },
): Promise<Response> {
  const buttons = [
    postButton(c, label, c.req.path, {}, look),
    linkButton(c.var.browser.t('Cancel'), about.parent.href),
  ];
  return page(c, { ...about, body: [about.warning, html`<div class="actions">${buttons}</div>`] });
}
