/** The parts that pages are made of. Their looks are in assets/components.css. Every string given here is text. */

import type { Context } from 'hono';
import { FORM_TOKEN, type WebEnv } from '../visit.ts';
import { type IconName, icon } from './icons.ts';
import { type Attributes, attributes, type Content, html, type Markup } from './markup.ts';

export type PageContext = Context<WebEnv>;
export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

export interface Card {
  readonly title?: string;
  readonly lead?: Content;
  readonly actions?: Content;
  readonly body: Content;
  readonly id?: string;
  /** The body, such as a table, reaches the card's edges. */
  readonly flush?: boolean;
}

export function card({ title, lead, actions, body, id, flush }: Card): Markup {
  const heading = html`<div>${title && html`<h2>${title}</h2>`}${lead && html`<p class="muted">${lead}</p>`}</div>`;
  return html`<section class="card"${attributes({ id })}>
${(title || actions) && html`<header>${heading}${actions && html`<div class="actions">${actions}</div>`}</header>`}
<div class="${flush ? 'flush' : 'card-body'}">${body}</div></section>`;
}

/** `number` aligns right. `actions` hides its title from the eye. */
export type Column = string | { readonly title: string; readonly kind: 'number' | 'actions' };

/** On a phone each row becomes a block, with the column's title beside each cell. */
export function table(columns: readonly Column[], rows: readonly (readonly Content[])[]): Markup {
  const all = columns.map((column) => (typeof column === 'string' ? { title: column, kind: undefined } : column));
  const heads = all.map(
    ({ title, kind }) =>
      html`<th scope="col"${attributes({ class: kind && `cell-${kind}` })}>${kind === 'actions' ? unseen(title) : title}</th>`,
  );
  const starts = all.map(({ title, kind }) => attributes({ class: kind && `cell-${kind}`, 'data-title': title }));
  return html`<table class="table"><thead><tr>${heads}</tr></thead><tbody>${rows.map(
    (cells) => html`<tr>${cells.map((cell, i) => html`<td${starts[i]}>${cell}</td>`)}</tr>`,
  )}</tbody></table>`;
}

/** For screen readers only. */
export function unseen(text: string): Markup {
  return html`<span class="unseen">${text}</span>`;
}

export function badge(text: string, tone: Tone = 'plain'): Markup {
  return html`<span class="badge ${tone}">${text}</span>`;
}

export function callout(tone: Tone, body: Content): Markup {
  const mark = icon(tone === 'good' ? 'check' : tone === 'bad' || tone === 'warn' ? 'warning' : 'info');
  return html`<div class="callout ${tone}" role="${tone === 'bad' ? 'alert' : 'status'}">${mark}<div>${body}</div></div>`;
}

/** Stands where a list has nothing to show. */
export function empty(text: string, action?: Content): Markup {
  return html`<div class="empty"><p>${text}</p>${action}</div>`;
}

export interface Look {
  readonly style?: 'primary' | 'danger' | 'quiet';
  readonly icon?: IconName;
  readonly small?: boolean;
  /** Only the icon is seen. */
  readonly iconOnly?: boolean;
}

function dressed(label: string, look: Look): { start: Markup; inside: Markup } {
  const classes = ['button', look.style, look.small && 'small', look.iconOnly && 'icon-only'].filter(Boolean);
  return {
    start: attributes({ class: classes.join(' '), title: look.iconOnly && label }),
    inside: html`${look.icon && icon(look.icon)}${look.iconOnly ? unseen(label) : label}`,
  };
}

export function linkButton(label: string, href: string, look: Look = {}): Markup {
  const { start, inside } = dressed(label, look);
  return html`<a href="${href}"${start}>${inside}</a>`;
}

/** Submits the form that it is in. */
export function button(label: string, look: Look = {}, more: Attributes = {}): Markup {
  const { start, inside } = dressed(label, look);
  return html`<button${start}${attributes(more)}>${inside}</button>`;
}

export type Fields = Readonly<Record<string, string | undefined>>;

export function hidden(fields: Fields): Markup {
  return html`${Object.entries(fields).map(
    ([name, value]) => value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`,
  )}`;
}

/** A form that posts, with the token first. */
export function form(c: PageContext, action: string, body: Content, more: Attributes = {}): Markup {
  const token = hidden({ [FORM_TOKEN]: c.var.browser.formToken });
  return html`<form method="post" action="${action}"${attributes(more)}>${token}${body}</form>`;
}

export function postButton(
  c: PageContext,
  label: string,
  action: string,
  fields: Fields = {},
  look: Look = {},
): Markup {
  return form(c, action, [hidden(fields), button(label, look)], { class: 'inline' });
}

/** A switch that posts as soon as it is pressed. `label` is for screen readers. */
export function switchButton(
  c: PageContext,
  label: string,
  isOn: boolean,
  action: string,
  fields: Fields = {},
): Markup {
  const knob = html`<button class="switch" role="switch" aria-checked="${String(isOn)}" aria-label="${label}"></button>`;
  return form(c, action, [hidden(fields), knob], { class: 'inline' });
}

export interface Field {
  readonly name: string;
  readonly label: string;
  readonly help?: Content;
  readonly error?: string;
  readonly value?: string;
  /** Further attributes of the input, such as `type`. */
  readonly input?: Attributes;
  /** In place of an input. It is given the attributes that tie it to the label, the help and the error. */
  readonly control?: (ties: Markup) => Content;
}

export function field({ name, label, help, error, value, input = {}, control }: Field): Markup {
  const id = `field-${name}`;
  const ties = attributes({
    id,
    name,
    'aria-describedby': `${id}-notes`,
    'aria-invalid': error !== undefined && 'true',
  });
  return html`<div class="field"><label for="${id}">${label}</label><div class="control">
${control ? control(ties) : html`<input${ties}${attributes({ value, ...input })}>`}${notes(id, help, error)}</div></div>`;
}

export function notes(id: string, help: Content, error?: string): Markup {
  return html`<div id="${id}-notes">${error && html`<p class="error">${error}</p>`}${help && html`<p class="help">${help}</p>`}</div>`;
}

/** Asks for this page again, with `?search=`. */
export function searchBox(c: PageContext, label: string, keep: Fields = {}): Markup {
  return html`<form class="search" role="search">${hidden(keep)}${icon('search')}
<input type="search" name="search" value="${c.req.query('search')}" aria-label="${label}" placeholder="${label}">
${button(c.var.browser.t('Search'))}</form>`;
}

/** Lines as a terminal shows them. With `isDiff`, those that begin with + or - are coloured. */
export function shellLines(lines: readonly string[], isDiff = false): Markup {
  const toneOf = (line: string) => (isDiff && { '+': 'added', '-': 'removed' }[line[0]]) || undefined;
  return html`<pre class="lines" tabindex="0">${lines.map((line) =>
    toneOf(line) ? html`<span class="${toneOf(line)}">${line}</span>\n` : `${line}\n`,
  )}</pre>`;
}

export function folded(summary: Content, body: Content, open = false): Markup {
  return html`<details class="fold"${attributes({ open })}><summary>${summary}</summary><div>${body}</div></details>`;
}

/** A cell with a smaller, second line. */
export function twoLines(first: Content, second: Content): Content {
  return html`<span class="two-lines"><span>${first}</span>${second && html`<small>${second}</small>`}</span>`;
}
