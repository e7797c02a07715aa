/** The filters that are marked `quick`, as switches. */

import { Hono } from 'hono';
import type { Datum, EntryData } from '../../tree/desk/desk.ts';
import { LARGEST_PAGE } from '../../tree/desk/desk.ts';
import { posted } from '../pages/asking.ts';
import { badge, card, type PageContext, switchButton, twoLines } from '../pages/components.ts';
import { type Content, html } from '../pages/markup.ts';
import { entryPath } from '../pages/paths.ts';
import { submit } from '../pages/submit.ts';
import type { Translate, WebEnv } from '../visit.ts';
import { serviceName } from '../words/traffic.ts';

/** A list setting's items. `any` has none. */
export function itemsOf(value: Datum | undefined): string[] {
  return [value ?? []]
    .flat()
    .map(String)
    .filter((item) => item !== 'any');
}

function directionOf({ values }: EntryData): 'in' | 'out' | 'other' {
  const way = `${itemsOf(values.from)} ${itemsOf(values.to)}`;
  return way === 'wan lan' ? 'in' : way === 'lan wan' ? 'out' : 'other';
}

export function isMailFilter(entry: EntryData): boolean {
  return (
    directionOf(entry) === 'in' && entry.values.action === 'allow' && itemsOf(entry.values.targetPort).join() === '25'
  );
}

export async function quickFilters(c: PageContext): Promise<readonly EntryData[]> {
  return (await c.var.visit.desk.list({ kind: 'filter', having: 'quick', limit: LARGEST_PAGE }))?.entries ?? [];
}

function titleOf(t: Translate, { name = '', values, changed, withheld }: EntryData): string {
  const isNarrowed = ['protocol', 'source', 'sourcePort', 'target', 'targetPort', 'icmpType', 'tos'].some(
    (key) => changed.includes(key) || withheld.includes(key),
  );
  const service = isNarrowed ? serviceName(t, itemsOf(values.targetPort).join()) : t('Everything');
  if (!service) return String(values.description || name);
  return values.action === 'allow' ? t('Allow: {service}', { service }) : t('Block: {service}', { service });
}

export function switchFields({ name, version, values }: EntryData) {
  return { name, version, use: String(values.suspend === true) };
}

function item(c: PageContext, entry: EntryData): Content {
  const { t } = c.var.browser;
  const { name = '', values, mayEdit, inProfile } = entry;
  const [title, isOn] = [titleOf(t, entry), values.suspend !== true];
  const match = [itemsOf(values.protocol).join('/').toUpperCase(), itemsOf(values.targetPort).join(', ')]
    .join(' ')
    .trim();
  const link = html`<a class="quiet-link" href="${entryPath(entry)}">${name}</a>`;
  const control = mayEdit
    ? switchButton(c, `${title} (${name})`, isOn, '/quick', switchFields(entry))
    : badge(isOn ? t('On') : t('Off'), isOn ? 'good' : 'plain');
  const label = [title, isOn && inProfile === false && [' ', badge(t('Not at this time'), 'warn')]];
  return html`<li>${twoLines(label, [link, match && ` · ${match}`])}${control}</li>`;
}

/** `isTranslating`: nothing comes in through NAT unless a port map sends it on. */
export function quickSwitches(c: PageContext, filters: readonly EntryData[], isTranslating: boolean): Content {
  if (filters.length === 0) return undefined;
  const { t } = c.var.browser;
  const titles = { in: t('Coming in'), out: t('Going out'), other: t('Other') };
  const groups = Object.entries(titles).map(([direction, title]) => {
    const own = filters.filter((entry) => directionOf(entry) === direction);
    const note = direction === 'in' && isTranslating && t('On a router these work only for a port that is forwarded.');
    return (
      own.length > 0 &&
      html`<div><h3>${title}</h3><ul class="rows">${own.map((entry) => item(c, entry))}</ul>${note && html`<p class="help">${note}</p>`}</div>`
    );
  });
  return card({
    id: 'quick',
    title: t('Quick filters'),
    lead: t('Each switch takes effect at once.'),
    actions: html`<a href="${entryPath({ kind: 'filter' })}">${t('All filters')}</a>`,
    body: html`<div class="columns quick">${groups}</div>`,
  });
}

export const quick = new Hono<WebEnv>().post('/quick', async (c) => {
  const { t } = c.var.browser;
  const given = await posted(c);
  const [name, isOn] = [given('name'), given('use') === 'true'];
  return submit(c, {
    changes: [{ does: 'set', kind: 'filter', name, ifVersion: given('version'), values: { suspend: !isOn } }],
    back: '/',
    done: isOn
      ? t('The filter {name} is on.', { name })
      : t('The filter {name} is off. Sessions that are open go on.', { name }),
  });
});
