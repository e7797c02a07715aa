/** The home page: how things stand, and the few things that most people come to do. */

import { Hono } from 'hono';
import { NOBODY } from '../../../os/features/users/declarations.ts';
import type { EntryData } from '../../tree/desk/desk.ts';
import { type Arrangement, arrangementOf } from '../pages/arrangement.ts';
import { act, formats, mayEdit, mayView, needs, show } from '../pages/asking.ts';
import {
  callout,
  card,
  empty,
  form,
  hidden,
  linkButton,
  type PageContext,
  postButton,
  twoLines,
} from '../pages/components.ts';
import { type IconName, icon } from '../pages/icons.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { entryPath } from '../pages/paths.ts';
import { fragment, region } from '../pages/region.ts';
import { MAIL_FORWARD } from '../tasks/forward.ts';
import { isMailFilter, quickFilters, quickSwitches, switchFields } from '../tasks/quick-filters.ts';
import { maySetUp } from '../upkeep/setup.ts';
import type { WebEnv } from '../visit.ts';
import { graph, spanTabs } from './graph.ts';
import { busiestHosts } from './hosts.ts';
import { frontPanel } from './panel.ts';

interface Status {
  readonly sessions: number;
  readonly nobodyMayEdit: boolean;
}

function face(mark: IconName, title: string, help: string): Content {
  return [icon(mark), twoLines(title, help)];
}

function task(href: string, inside: Content, classes = 'task'): Content {
  return html`<a class="${classes}" href="${href}">${inside}</a>`;
}

function passwordTask(c: PageContext): Content {
  const { t } = c.var.browser;
  const { user } = c.var.visit.standing;
  if (maySetUp(c)) return task('/setup', face('lock', t('Set a password'), t('Start here')), 'task urgent');
  const isOwn = user !== undefined && user !== NOBODY && mayEdit(c, 'users');
  return (
    isOwn &&
    task(
      entryPath({ kind: 'user', name: user }),
      face('lock', t('Change password'), t('For the user {user}', { user })),
    )
  );
}

/** Where hosts have addresses of their own, a filter is all that it takes. Behind NAT, somebody must say which host. */
function mailTask(c: PageContext, mail: EntryData | undefined, forward: EntryData | undefined): Content {
  const { t } = c.var.browser;
  const mayForward = mayEdit(c, 'filters', 'routes');
  if (mayForward && forward?.values.suspend === false) {
    return task(
      '/forward',
      face('mail', t('Mail is let in'), t('To {device}', { device: String(forward.values.target) })),
    );
  }
  if (!mail?.mayEdit) {
    return mayForward && task('/forward?port=25', face('mail', t('Let mail in'), t('To your mail server')));
  }
  const inside = mail.values.suspend
    ? face('mail', t('Let mail in'), t('To your mail server'))
    : face('mail', t('Keep mail out'), t('It is let in now'));
  return form(c, '/quick', [hidden(switchFields(mail)), html`<button class="task">${inside}</button>`]);
}

function tasks(c: PageContext, mail: Content): Content {
  const { t } = c.var.browser;
  const offered = [
    passwordTask(c),
    mail,
    mayEdit(c, 'filters', 'routes') && task('/forward', face('arrow', t('Forward a port'), t('To a server or a game'))),
    mayView(c, 'diagnostics') && task('/hosts', face('gauge', t('Who is using the line'), t('The busiest devices'))),
  ].filter(Boolean);
  return offered.length > 0 && html`<nav class="tasks" aria-label="${t('Common tasks')}">${offered}</nav>`;
}

function summary(c: PageContext, arrangement: Arrangement | undefined): string | undefined {
  if (!arrangement) return undefined;
  const { t } = c.var.browser;
  const routed = arrangement.subnets.filter(({ stealth }) => !stealth);
  const wan = routed.find(({ side }) => side === 'wan');
  if (routed.length === 0) return t('A stealth firewall between your router and your LAN.');
  if (!wan) return t('A router, with no subnet on the WAN.');
  if (!wan.address) return t('A router, which is waiting for an address on the WAN.');
  return t('A router, at {address} on the WAN.', { address: formats(c).addresses(wan.address) });
}

function opennessNotice(c: PageContext, status: Status | undefined): Content {
  const { t } = c.var.browser;
  if (c.var.visit.standing.isOpen) {
    return callout('warn', t('This appliance has no password yet, so anyone on your LAN can change it.'));
  }
  if (!status?.nobodyMayEdit) return undefined;
  const text = t('Anyone on your LAN can still log in as "nobody", with no password, and change this appliance.');
  const remedy = mayEdit(c, 'users') && postButton(c, t('Take its rights away'), '/setup/nobody');
  return callout('warn', html`<div class="spread"><p>${text}</p>${remedy}</div>`);
}

function traffic(c: PageContext, drawn: Content, { sessions }: Status): Content {
  const { t } = c.var.browser;
  const busiest = busiestHosts(c, sessions);
  return html`<div class="traffic">
${card({ title: t('Traffic'), actions: spanTabs(c), body: region(c, { path: '/live/graph', everyMs: 5000 }, drawn) })}
${card({ title: t('Busiest devices'), actions: html`<a href="/hosts">${t('All devices')}</a>`, body: busiest })}</div>`;
}

async function homePage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const { hostname, viewAreas, user } = c.var.visit.standing;
  const mayWatch = mayView(c, 'diagnostics');
  const [mailForward, arrangement, filters, panel, drawn, status] = await Promise.all([
    c.var.visit.desk.read({ kind: 'filter', name: MAIL_FORWARD }),
    arrangementOf(c),
    quickFilters(c),
    mayWatch && frontPanel(c),
    mayWatch && graph(c),
    show<Status>(c, 'status'),
  ]);
  const logIn = user === NOBODY && linkButton(t('Log in'), '/login', { style: 'primary' });
  return page(c, {
    title: hostname,
    lead: summary(c, arrangement),
    body: [
      opennessNotice(c, status),
      panel && region(c, { path: '/live/panel', everyMs: 1500 }, panel),
      tasks(c, mailTask(c, arrangement?.isTranslating ? undefined : filters.find(isMailFilter), mailForward)),
      status && traffic(c, drawn, status),
      quickSwitches(c, filters, arrangement?.isTranslating === true),
      viewAreas.length === 0 && empty(t('Your user may view nothing here.'), logIn),
    ],
  });
}

export const home = new Hono<WebEnv>()
  .get('/', homePage)
  .get('/live/panel', needs('view', 'diagnostics'), (c) => fragment(c, frontPanel(c)))
  .post('/alert/clear', (c) => act(c, { words: 'clear alert' }, c.var.browser.t('The alert is cleared.'), '/'));
