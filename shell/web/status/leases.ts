/** The addresses that the appliance has leased, and keeping one for its host. */

import { Hono } from 'hono';
import type { LeaseData } from '../../../os/features/dhcp/commands.ts';
import { act, formats, mayEdit, mayView, needs, posted, show } from '../pages/asking.ts';
import {
  badge,
  card,
  empty,
  linkButton,
  type PageContext,
  postButton,
  searchBox,
  type Tone,
  table,
  twoLines,
} from '../pages/components.ts';
import { reservation } from '../pages/devices.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { offsetAsked, pageLength, paging } from '../pages/paging.ts';
import { entryPath } from '../pages/paths.ts';
import { fragment, region } from '../pages/region.ts';
import { submit } from '../pages/submit.ts';
import { restrictButton } from '../tasks/restrict.ts';
import type { WebEnv } from '../visit.ts';
import { phrase } from '../words/translate.ts';
import { sessionsPath } from './sessions.ts';

const STATES: Readonly<Record<LeaseData['state'], readonly [string, Tone]>> = {
  active: [phrase('In use'), 'good'],
  expired: [phrase('Expired'), 'plain'],
  conflict: [phrase('Used by another'), 'bad'],
  unused: [phrase('Not seen yet'), 'plain'],
};

function actions(c: PageContext, { subnet, mac, address, reserved, state }: LeaseData): Content {
  const { t } = c.var.browser;
  const post = (label: string, path: string) => postButton(c, label, path, { subnet, mac, address }, { small: true });
  return html`<div class="actions">${[
    (state === 'active' || reserved) && restrictButton(c, address),
    mac &&
      mayEdit(c, 'routes') &&
      (reserved ? post(t('Stop reserving'), '/leases/remove') : post(t('Reserve'), '/leases/add')),
    state !== 'active' && state !== 'unused' && mayEdit(c, 'dhcp') && post(t('Forget'), '/leases/forget'),
  ]}</div>`;
}

function row(c: PageContext, lease: LeaseData): Content[] {
  const { t } = c.var.browser;
  const f = formats(c);
  const { name, mac, address, subnet, state, reserved, expiresInMs = 0 } = lease;
  const [label, tone] = STATES[state];
  const shown = f.addresses(address);
  return [
    twoLines(name ?? t('No name'), mac),
    mayView(c, 'diagnostics') ? html`<a href="${sessionsPath(address)}">${shown}</a>` : shown,
    subnet,
    [badge(t(label), tone), ' ', reserved && badge(t('Reserved'), 'info')],
    state === 'active' && f.briefDuration(expiresInMs),
    actions(c, lease),
  ];
}

async function listing(c: PageContext): Promise<Content> {
  const { t } = c.var.browser;
  const all = (await show<LeaseData[]>(c, 'dhcp leases')) ?? [];
  if (all.length === 0) {
    const subnets = mayView(c, 'routes') && linkButton(t('Subnets'), entryPath({ kind: 'subnet' }));
    return empty(
      t('No address has been leased. The appliance leases addresses on a subnet that has a DHCP range.'),
      subnets,
    );
  }
  const search = (c.req.query('search') ?? '').trim().toLowerCase();
  const found = all.filter(({ name, mac, address }) => [name, mac, address].join(' ').toLowerCase().includes(search));
  if (found.length === 0) return empty(t('No lease matches.'));
  const [offset, limit] = [offsetAsked(c), pageLength(c)];
  return [
    table(
      [t('Device'), t('Address'), t('Subnet'), t('State'), t('Time left'), { title: t('Actions'), kind: 'actions' }],
      found.slice(offset, offset + limit).map((lease) => row(c, lease)),
    ),
    paging(c, { total: found.length, offset, limit }),
  ];
}

async function reserve(c: PageContext, does: 'add' | 'remove'): Promise<Response> {
  const { t } = c.var.browser;
  const given = await posted(c);
  const address = given('address');
  return submit(c, {
    changes: [reservation({ subnet: given('subnet'), mac: given('mac'), address }, does)],
    back: '/leases',
    done:
      does === 'add'
        ? t('This device will always get {address}.', { address })
        : t('{address} is no longer reserved.', { address }),
  });
}

const viewing = needs('view', 'dhcp');

export const leases = new Hono<WebEnv>()
  .get('/leases', viewing, async (c) => {
    const { t } = c.var.browser;
    return page(c, {
      title: t('Leases'),
      lead: t('The devices that got their address from the appliance. Reserve one, and it always gets the same.'),
      body: [
        searchBox(c, t('Name, address or MAC')),
        card({ body: region(c, { path: '/live/leases', everyMs: 5000 }, await listing(c)), flush: true }),
      ],
    });
  })
  .get('/live/leases', viewing, (c) => fragment(c, listing(c)))
  .post('/leases/add', (c) => reserve(c, 'add'))
  .post('/leases/remove', (c) => reserve(c, 'remove'))
  .post('/leases/forget', async (c) => {
    const argument = (await posted(c))('address');
    return act(c, { words: 'clear dhcp lease', argument }, c.var.browser.t('The lease is forgotten.'), '/leases');
  });
