/** The sessions in progress: finding them, and ending them. */

import { Hono } from 'hono';
import { Fault } from '../../../os/config/scanner.ts';
import { portNumber } from '../../../os/config/values/protocols.ts';
import { isName } from '../../../os/config/values/text.ts';
import type { SessionData } from '../../../os/features/diagnostics/sessions.ts';
import { defaultFilter } from '../../../os/features/filters/declarations.ts';
import { parseIp } from '../../../os/wire/address.ts';
import { valueOrFault } from '../../tree/desk/datum.ts';
import { formats, mayEdit, mayView, needs, perform, posted, report, show } from '../pages/asking.ts';
import {
  badge,
  card,
  empty,
  type PageContext,
  postButton,
  searchBox,
  type Tone,
  table,
  twoLines,
} from '../pages/components.ts';
import { addressesNamed, clashOf, type Devices, devicesOf } from '../pages/devices.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { offsetAsked, pageLength, paging } from '../pages/paging.ts';
import { entryPath, localPath } from '../pages/paths.ts';
import { fragment, paceFor, pauseButton, region } from '../pages/region.ts';
import { tabs } from '../pages/short-forms.ts';
import type { WebEnv } from '../visit.ts';
import { hasPorts, serviceName, sideName } from '../words/traffic.ts';
import { phrase } from '../words/translate.ts';

const MOST_SORTED = 100_000;
const LAST_OFFSET = 10_000_000;
const PROTOCOLS = ['tcp', 'udp', 'icmp', 'icmpv6', 'gre', 'esp', 'sctp'];

const STATES: Readonly<Record<SessionData['state'], readonly [string, Tone]>> = {
  unanswered: [phrase('Unanswered'), 'warn'],
  opening: [phrase('Opening'), 'info'],
  established: [phrase('Established'), 'good'],
  closing: [phrase('Closing'), 'plain'],
  closed: [phrase('Closed'), 'plain'],
};

type Search = Partial<Record<'host' | 'port' | 'protocol' | 'filter', string>>;
type Listing = { readonly total: number; readonly sessions: readonly SessionData[] };

export function sessionsPath(search: string): string {
  return `/sessions?${new URLSearchParams({ search })}`;
}

export async function sessionCount(c: PageContext): Promise<number> {
  return (await show<{ sessions: number }>(c, 'status'))?.sessions ?? 0;
}

async function meaningOf(c: PageContext, word: string, devices: Devices): Promise<Search | undefined> {
  const [, host, port] = /^\[(.+)\]:(\d+)$/.exec(word) ?? /^([\d.]+):(\d+)$/.exec(word) ?? ['', word];
  if (parseIp(host) !== undefined) return port ? { host, port } : { host };
  if (PROTOCOLS.includes(word.toLowerCase())) return { protocol: word };
  const [device] = addressesNamed(devices, word);
  if (device) return { host: device };
  const isFilter = isName(word) && (await c.var.visit.desk.read({ kind: 'filter', name: word }));
  if (isFilter || word === defaultFilter.keyword) return { filter: word };
  return valueOrFault(portNumber, word) instanceof Fault ? undefined : { port: word };
}

/** Returns a sentence for a search that cannot be done. */
async function searchAsked(c: PageContext, devices: Devices): Promise<Search | string> {
  const { t } = c.var.browser;
  const search: Search = {};
  for (const word of (c.req.query('search') ?? '').split(/[\s,]+/).filter(Boolean)) {
    const meaning = await meaningOf(c, word, devices);
    if (!meaning) return t('"{word}" is not an address, a device, a port, a protocol or a filter.', { word });
    const clash = meaning.host && clashOf(t, devices, word);
    if (clash) return clash;
    if (Object.keys(meaning).some((kind) => kind in search))
      return t('Search for one device, one port, one protocol and one filter at a time.');
    Object.assign(search, meaning);
  }
  return search;
}

function endCell(c: PageContext, side: string, address: string, devices: Devices): Content {
  const { t } = c.var.browser;
  const [name, shown] = [
    side === 'self' ? sideName(t, side) : devices.get(address)?.name,
    formats(c).addresses(address),
  ];
  return twoLines(html`<a href="${sessionsPath(address)}">${name ?? shown}</a>`, name ? shown : sideName(t, side));
}

function row(c: PageContext, session: SessionData, devices: Devices, back: string): Content[] {
  const { t } = c.var.browser;
  const f = formats(c);
  const { id, from, source, to, protocol, state, filter, sent, received, ageMs } = session;
  const { target, targetPort } = to === 'self' ? session : (session.translated ?? session);
  const service = hasPorts(protocol) ? serviceName(t, targetPort) : undefined;
  const numbered = `${protocol.toUpperCase()}${hasPorts(protocol) ? ` ${targetPort}` : ''}`;
  const isEntry = isName(filter) && mayView(c, 'filters');
  const [stateName, tone] = STATES[state];
  return [
    endCell(c, from, source, devices),
    endCell(c, to, target, devices),
    twoLines(service ?? numbered, service && numbered),
    twoLines(badge(t(stateName), tone), f.briefDuration(ageMs)),
    f.size(sent.bytes),
    f.size(received.bytes),
    isEntry ? html`<a class="quiet-link" href="${entryPath({ kind: 'filter', name: filter })}">${filter}</a>` : filter,
    mayEdit(c, 'diagnostics') &&
      postButton(c, t('End'), '/sessions/end', { id: String(id), back }, { small: true, style: 'danger' }),
  ];
}

/** Finding the largest reads every row, so a big table is listed as it stands unless the user says otherwise. */
function orderAsked(c: PageContext, count: number): 'largest' | 'all' {
  const order = c.req.query('order');
  return order === 'largest' || (order !== 'all' && count <= MOST_SORTED) ? 'largest' : 'all';
}

async function listing(c: PageContext, count: number): Promise<Content> {
  const { t } = c.var.browser;
  const devices = await devicesOf(c);
  const search = await searchAsked(c, devices);
  if (typeof search === 'string') return empty(search);
  const offset = Math.min(offsetAsked(c), LAST_OFFSET);
  const limit = pageLength(c);
  const isSorted = orderAsked(c, count) === 'largest';
  const argument = [...Object.entries(search).flat(), `limit ${limit}`, isSorted ? 'biggest' : `skip ${offset}`].join(
    ' ',
  );
  const { total, sessions } = (await show<Listing>(c, 'sessions', argument)) ?? { total: 0, sessions: [] };
  if (total === 0)
    return empty(Object.keys(search).length > 0 ? t('No session matches.') : t('There are no sessions.'));
  const back = `/sessions${new URL(c.req.url).search}`;
  const endAll =
    mayEdit(c, 'diagnostics') &&
    Object.keys(search).join() === 'host' &&
    postButton(
      c,
      t('End all of these'),
      '/sessions/end',
      { host: search.host, back },
      { small: true, style: 'danger' },
    );
  const figures = [t('Sent'), t('Received')].map((title) => ({ title, kind: 'number' as const }));
  const tally = t('{count} session|{count} sessions', { count: formats(c).number(total) });
  const part = isSorted && total > limit && t('The {most} largest are shown.', { most: limit });
  return [
    html`<div class="spread tally"><p><b>${tally}</b> <span class="muted">${part}</span></p>${endAll}</div>`,
    table(
      [t('From'), t('To'), t('Service'), t('State'), ...figures, t('Filter'), { title: t('Actions'), kind: 'actions' }],
      sessions.map((session) => row(c, session, devices, back)),
    ),
    !isSorted && paging(c, { total, offset, limit }),
  ];
}

async function end(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const given = await posted(c);
  const call = given('id')
    ? { words: 'clear sessions', argument: given('id') }
    : given('host')
      ? { words: 'clear sessions host', argument: given('host') }
      : { words: 'clear sessions denied' };
  const progress = await perform(c, call);
  const count = formats(c).number((progress.data as { ended: number } | undefined)?.ended ?? 0);
  const done = t(
    'Ended {count} session. It can start again if a filter allows it.|Ended {count} sessions. Those that a filter allows can start again.',
    { count },
  );
  report(c, progress, done, Object.values(call).join(' '));
  return c.redirect(localPath(given('back')), 303);
}

const viewing = needs('view', 'diagnostics');

export const sessions = new Hono<WebEnv>()
  .get('/sessions', viewing, async (c) => {
    const { t } = c.var.browser;
    const count = await sessionCount(c);
    const list = await listing(c, count);
    const orders = tabs(c, 'order', orderAsked(c, count), { largest: t('Largest'), all: t('All') });
    const endDenied =
      mayEdit(c, 'diagnostics') &&
      postButton(c, t('End those no longer allowed'), '/sessions/end', { back: '/sessions' });
    return page(c, {
      title: t('Sessions'),
      lead: t('Every connection that is open through the appliance, or to it.'),
      actions: [endDenied, pauseButton(c)],
      body: [
        html`<div class="spread">${searchBox(c, t('Device, port or filter'), { order: c.req.query('order') })}${orders}</div>`,
        card({ body: region(c, { path: '/live/sessions', everyMs: paceFor(count, 2000) }, list), flush: true }),
      ],
    });
  })
  .get('/live/sessions', viewing, async (c) => fragment(c, listing(c, await sessionCount(c))))
  .post('/sessions/end', needs('edit', 'diagnostics'), end);
