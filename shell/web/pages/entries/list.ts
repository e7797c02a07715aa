/** The entries of one kind, a page at a time, and what can be done to one from there. */

import type { Change, EntryData } from '../../../tree/desk/desk.ts';
import type { KindOutline, Outline } from '../../../tree/desk/outline.ts';
import { formats, postedInputs } from '../asking.ts';
import { relatedCommands } from '../commands/catalogue.ts';
import { badge, button, card, empty, form, hidden, linkButton, type PageContext, searchBox } from '../components.ts';
import { sentence } from '../controls/control.ts';
import { notFound } from '../errors.ts';
import { page } from '../layout.ts';
import { attributes, type Content, html, type Markup } from '../markup.ts';
import { offsetAsked, pageLength, paging } from '../paging.ts';
import { commandPath, entryPath, localPath, newEntryPath } from '../paths.ts';
import { submit } from '../submit.ts';
import { Summaries } from './summary.ts';

const SEARCHABLE_FROM = 10;

/** The page of the list on which the entry at this position stands. */
export function listPath(c: PageContext, { keyword }: KindOutline, position = 0): string {
  const offset = position - (position % pageLength(c));
  return `${entryPath({ kind: keyword })}${offset > 0 ? `?offset=${offset}` : ''}`;
}

/** Whether each is active, for a kind whose `show` command says so. */
async function statesOf(c: PageContext, { keyword }: KindOutline): Promise<Map<string | undefined, Markup>> {
  if (keyword !== 'profile') return new Map();
  const { t } = c.var.browser;
  const { data = [] } = await c.var.visit.desk.run({ words: 'show profiles' });
  return new Map(
    (data as { name: string; active: boolean }[]).map(({ name, active }) => [
      name,
      active ? badge(t('Active now'), 'good') : badge(t('Not active now')),
    ]),
  );
}

function rowControls(c: PageContext, entry: EntryData, mayMove: boolean): Content {
  const { t } = c.var.browser;
  const { name = '', previous, next, version, values } = entry;
  const isSwitchable = typeof values.suspend === 'boolean' && entry.nature !== 'marker';
  if (!entry.mayEdit || !(mayMove || isSwitchable)) return undefined;
  const move = (label: string, icon: 'up' | 'down', side: string, other?: string) =>
    button(
      label,
      { style: 'quiet', small: true, iconOnly: true, icon },
      { name: side, value: other, disabled: other === undefined },
    );
  const knob = attributes({
    value: String(!values.suspend),
    'aria-checked': String(!values.suspend),
    'aria-label': t('Use {name}', { name }),
  });
  const { pathname, search } = new URL(c.req.url);
  return form(
    c,
    `${entryPath(entry)}/adjust`,
    [
      hidden({ version, back: pathname + search }),
      mayMove && [
        move(t('Move {name} up', { name }), 'up', 'before', previous),
        move(t('Move {name} down', { name }), 'down', 'after', next),
      ],
      isSwitchable && html`<button class="switch" role="switch" name="suspend"${knob}></button>`,
    ],
    { class: 'adjust' },
  );
}

async function closingRows(c: PageContext, { kinds }: Outline, list: KindOutline): Promise<Markup[]> {
  const { t } = c.var.browser;
  const rows = kinds
    .filter(({ form, title }) => form === 'singleton' && title === list.title)
    .map(async (kind) => {
      const entry = await c.var.visit.desk.read({ kind: kind.keyword });
      const summaries = new Summaries(c, kind);
      return entry
        ? html`<div class="entry closing"><div class="gist"><h2><a href="${entryPath(entry)}">${t('Everything else')}</a></h2>${summaries.badges(entry)}<p>${t(kind.help)}</p>${summaries.body(entry)}</div></div>`
        : html``;
    });
  return Promise.all(rows);
}

export async function listPage(c: PageContext, outline: Outline, kind: KindOutline): Promise<Response> {
  const { t } = c.var.browser;
  const { desk, standing } = c.var.visit;
  const [search, offset, limit] = [c.req.query('search')?.trim() ?? '', offsetAsked(c), pageLength(c)];
  const [list, states, closing] = await Promise.all([
    desk.list({ kind: kind.keyword, search, offset, limit }),
    statesOf(c, kind),
    closingRows(c, outline, kind),
  ]);
  if (!list) return notFound(c);
  const { total, entries } = list;
  if (entries.length === 0 && offset > 0 && search === '')
    return c.redirect(listPath(c, kind, Math.max(0, total - 1)), 303);
  const isOrdered = kind.form === 'ordered';
  // Among the results of a search, an entry's neighbours are out of sight.
  const mayMove = isOrdered && search === '' && total > 1;
  const summaries = new Summaries(c, kind);
  const { number } = formats(c);
  const row = (entry: EntryData) => {
    const { name = '', position, values, mayEdit, inProfile } = entry;
    const grip = button(
      t('Reorder {name}', { name }),
      { style: 'quiet', small: true, iconOnly: true, icon: 'grip' },
      { hidden: true, 'data-grip': true, 'aria-describedby': 'reorder-help' },
    );
    return html`<li class="entry${(values.suspend === true || inProfile === false) && ' idle'}" data-name="${name}">
${isOrdered && html`<span class="rank">${mayMove && mayEdit && grip}<span>${number(position + 1)}</span></span>`}
<div class="gist"><h2><a href="${entryPath(entry)}">${name}</a></h2>${states.get(name)}${summaries.badges(entry)}${summaries.body(entry)}</div>${rowControls(c, entry, mayMove)}</li>`;
  };
  const add =
    standing.mayEditSomething &&
    linkButton(t('New {noun}', { noun: t(kind.noun) }), newEntryPath(kind.keyword), { style: 'primary', icon: 'plus' });
  const show = outline.commands.find(({ words }) => words === `show ${kind.keyword}s`);
  const nothing = search === '' ? empty(t('There are none yet.')) : empty(t('Nothing matches your search.'));
  const body = [
    entries.length > 0
      ? html`<ol class="entries" data-moved="${t('{name} is at place {place}')}">${entries.map(row)}</ol>`
      : nothing,
    search === '' && offset + limit >= total && closing,
    paging(c, { total, offset, limit }),
  ];
  return page(c, {
    title: t(kind.title),
    lead: sentence(t(kind.help)),
    actions: [show && linkButton(t('Status'), commandPath(show.words), { icon: 'pulse' }), add],
    body: [
      (total >= SEARCHABLE_FROM || search !== '') && searchBox(c, t('Name, address, port or note')),
      card({ body, flush: true }),
      mayMove &&
        html`<p id="reorder-help" class="help" hidden>${t('To reorder, drag a row by its handle. Or press Space on the handle, the arrow keys, and Space again.')}</p><p id="reorder-news" class="unseen" role="status"></p>`,
      relatedCommands(c, outline, kind.title),
    ],
  });
}

/** Moves an entry, or switches it on or off. */
export async function adjust(c: PageContext, kind: KindOutline, name: string): Promise<Response> {
  const { t } = c.var.browser;
  const { version, back, before, after, suspend } = Object.fromEntries(await postedInputs(c));
  if (!(await c.var.visit.desk.read({ kind: kind.keyword, name }))) return notFound(c);
  const values = suspend === undefined ? undefined : { suspend: suspend === 'true' };
  const change: Change = { does: 'set', kind: kind.keyword, name, ifVersion: version, before, after, values };
  const done = !values
    ? t('{name} is moved.', { name })
    : values.suspend
      ? t('{name} is suspended.', { name })
      : t('{name} is in use.', { name });
  return submit(c, { changes: [change], back: localPath(back), done });
}
