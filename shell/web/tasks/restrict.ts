/** Blocking one device, always or at certain hours, and limiting its speed. */

import { Hono } from 'hono';
import { formatIp, parseIp } from '../../../os/wire/address.ts';
import type { Change, EntryData } from '../../tree/desk/desk.ts';
import { LARGEST_PAGE } from '../../tree/desk/desk.ts';
import { mayEdit, needs, perform, posted, show } from '../pages/asking.ts';
import { button, callout, card, field, form, hidden, linkButton, type PageContext } from '../pages/components.ts';
import { conditionLabel } from '../pages/controls/by-type.ts';
import { devicesOf, reservation } from '../pages/devices.ts';
import { notFound } from '../pages/errors.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { newEntryPath } from '../pages/paths.ts';
import { faultsByField, menuField } from '../pages/short-forms.ts';
import { submit } from '../pages/submit.ts';
import type { WebEnv } from '../visit.ts';

/** `blocked` is empty, ALWAYS, or a filter's `profile` setting. The rates are a lane's. */
type Answers = Record<'blocked' | 'toLan' | 'toWan', string>;
type Faults = Partial<Record<keyof Answers | 'other', string>>;
type Entries = Partial<Record<'filter' | 'lane' | 'shape', EntryData>>;

const ALWAYS = 'always';
const AREAS = ['filters', 'lanes'] as const;
const KINDS = ['filter', 'lane', 'shape'] as const;

const pathOf = (address: string) => `/restrict/${encodeURIComponent(address)}`;
const nameOf = (address: string) => `device-${address.replaceAll(':', '-')}`;
const versionOf = (entries: Entries) => KINDS.map((kind) => entries[kind]?.version).join();

export function restrictButton(c: PageContext, address: string): Content {
  return mayEdit(c, ...AREAS) && linkButton(c.var.browser.t('Block or limit'), pathOf(address), { small: true });
}

async function entriesOf(c: PageContext, address: string): Promise<Entries> {
  const [filter, lane, shape] = await Promise.all(
    KINDS.map((kind) => c.var.visit.desk.read({ kind, name: nameOf(address) })),
  );
  return { filter, lane, shape };
}

function answersIn({ filter, lane, shape }: Entries): Answers {
  const rate = (key: string) => String((shape && lane?.values[key]) ?? '');
  const blocked = !filter || filter.values.suspend ? '' : String(filter.values.profile ?? ALWAYS);
  return { blocked, toLan: rate('toLan'), toWan: rate('toWan') };
}

async function restrictPage(c: PageContext, address: string, given?: Answers, faults: Faults = {}): Promise<Response> {
  const { t } = c.var.browser;
  const [entries, devices, profiles] = await Promise.all([
    entriesOf(c, address),
    devicesOf(c),
    c.var.visit.desk.names({ kind: 'profile', limit: LARGEST_PAGE }),
  ]);
  const answers = given ?? answersIn(entries);
  const names = (profiles?.names ?? []).filter((name) => name !== 'never');
  const conditions = names.filter((name) => name !== ALWAYS).flatMap((name) => [name, `not ${name}`]);
  const options = [...new Set(['', ALWAYS, ...conditions, answers.blocked])].map((value) => {
    const label = value === '' ? t('Never') : value === ALWAYS ? t('At all times') : conditionLabel(value, t);
    return [value, label] as const;
  });
  const rate = (name: 'toLan' | 'toWan', label: string) =>
    field({ name, label, value: answers[name], error: faults[name], help: t('Such as 2mbit. Empty for no limit.') });
  const newProfile =
    mayEdit(c, 'profiles') && html` <a href="${newEntryPath('profile')}">${t('Choose other hours')}</a>`;
  const fields = [
    hidden({ version: versionOf(entries) }),
    menuField(
      {
        name: 'blocked',
        label: t('Block its internet'),
        help: [t('Connections that are open when the hours begin go on until they close.'), newProfile],
        error: faults.blocked,
        value: answers.blocked,
      },
      options,
    ),
    html`<div class="pair">${rate('toLan', t('Download limit'))}${rate('toWan', t('Upload limit'))}</div>`,
    button(t('Save'), { style: 'primary', icon: 'check' }),
  ];
  return page(c, {
    title: t('Block or limit {device}', { device: devices.get(address)?.name ?? address }),
    lead: t('It is known by its address, {address}, and is free again if it takes another.', { address }),
    status: Object.keys(faults).length > 0 ? 422 : 200,
    body: [
      faults.other && callout('bad', faults.other),
      html`<div class="narrow">${card({ body: form(c, pathOf(address), fields, { class: 'stacked' }) })}</div>`,
    ],
  });
}

/** A new filter or shape goes first, since it is about one host and the others mostly about many. */
async function changesFor(c: PageContext, address: string, answers: Answers, entries: Entries): Promise<Change[]> {
  const { blocked, toLan, toWan } = answers;
  const name = nameOf(address);
  const match = { from: 'lan', to: 'wan', source: address };
  const isLimited = toLan !== '' || toWan !== '';
  const wanted = {
    filter: blocked !== '' && {
      ...match,
      action: 'reject',
      suspend: false,
      profile: blocked === ALWAYS ? null : blocked,
    },
    shape: isLimited && { ...match, bothWays: true, lane: name },
    lane: isLimited && { toLan: toLan || null, toWan: toWan || null },
  };
  const changes: Change[] = [];
  for (const kind of [
    'filter',
    ...(isLimited ? (['lane', 'shape'] as const) : (['shape', 'lane'] as const)),
  ] as const) {
    const [values, entry] = [wanted[kind], entries[kind]];
    const first = values && !entry && kind !== 'lane' ? await c.var.visit.desk.names({ kind, limit: 1 }) : undefined;
    const guarded = { kind, name, ifVersion: entry?.version ?? null };
    if (values) changes.push({ does: 'set', ...guarded, values, before: first?.names[0] });
    else if (entry && !entry.values.suspend) changes.push({ does: 'delete', ...guarded });
  }
  return changes;
}

/** A block at other hours leaves them. */
async function endRefusedSessions(c: PageContext, address: string): Promise<void> {
  const refused = await show<{ total: number }>(c, 'sessions', `host ${address} denied limit 1`);
  if (refused?.total) await perform(c, { words: 'clear sessions host', argument: address });
}

async function save(c: PageContext, address: string): Promise<Response> {
  const { t } = c.var.browser;
  const given = await posted(c);
  const answers = { blocked: given('blocked'), toLan: given('toLan').trim(), toWan: given('toWan').trim() };
  const entries = await entriesOf(c, address);
  if (given('version') !== versionOf(entries)) {
    const other = t('Somebody else changed this while you were editing, so nothing was saved.');
    return restrictPage(c, address, undefined, { other });
  }
  const changes = await changesFor(c, address, answers, entries);
  const lease = (await devicesOf(c)).get(address);
  const isRestricted = Object.values(answers).some(Boolean);
  if (isRestricted && lease?.mac && !lease.reserved && mayEdit(c, 'routes')) changes.push(reservation(lease, 'add'));
  const response = await submit(c, {
    changes,
    back: pathOf(address),
    onFault: (outcome) => restrictPage(c, address, answers, faultsByField(c, outcome, ['toLan', 'toWan'])),
  });
  if (answers.blocked && response.status === 303) await endRefusedSessions(c, address);
  return response;
}

export const restrict = new Hono<WebEnv>().on(['GET', 'POST'], '/restrict/:address', needs('edit', ...AREAS), (c) => {
  const address = parseIp(c.req.param('address'));
  if (address === undefined) return notFound(c);
  return (c.req.method === 'POST' ? save : restrictPage)(c, formatIp(address));
});
