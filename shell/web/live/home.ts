/** The home page: how things stand, and the few things that most people come to do. */
import { Hono } from 'hono';
import { html } from 'hono/html';
import { NOBODY } from '../../../os/features/users/declarations.ts';
import type { EntryData } from '../../tree/desk/desk.ts';
import { type Content, callout, card, empty, form, hidden, linkButton, type PageContext } from '../pages/components.ts';
import { type IconName, icon } from '../pages/icons.ts';
import { page } from '../pages/layout.ts';
import { entryPath } from '../pages/paths.ts';
import type { WebEnv } from '../visit.ts';
import { type Arrangement, arrangementOf } from './arrangement.ts';
import { act, formats, mayEdit, mayView, needs, show } from './asking.ts';
import { twoLines } from './devices.ts';
import { graph, spanTabs } from './graph.ts';
import { busiestHosts } from './hosts.ts';
import { frontPanel } from './panel.ts';
import { isMailFilter, quickFilters, quickSwitches, switchFields } from './quick-filters.ts';
import { fragment, region } from './region.ts';
import { maySetUp } from './setup.ts';

interface Version {
  readonly version: string;
  readonly uptimeMs: number;
  readonly serialNumber: string;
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
  if (maySetUp(c))
    return task('/setup', face('lock', t('Set a password'), t('Start here. It takes a minute.')), 'task urgent');
  const isOwn = user !== undefined && user !== NOBODY && mayEdit(c, 'users');
  return (
    isOwn &&
    task(
      entryPath({ kind: 'user', name: user }),
      face('lock', t('Change your password'), t('For the user {user}', { user })),
    )
  );
}

/** Where hosts have addresses of their own, a filter is all that it takes. Behind NAT, somebody must say which host. */
function mailTask(c: PageContext, filters: readonly EntryData[], arrangement: Arrangement | undefined): Content {
  const { t } = c.var.browser;
  const mail = arrangement?.isTranslating ? undefined : filters.find(isMailFilter);
  if (!mail?.mayEdit) {
    const inside = face('mail', t('Let mail in'), t('To a mail server on your LAN'));
    return mayEdit(c, 'filters', 'routes') && task('/forward?port=25', inside);
  }
  const inside = mail.values.suspend
    ? face('mail', t('Let mail in'), t('To mail servers on your LAN'))
    : face('mail', t('Keep mail out'), t('Mail is let in now.'));
  return form(c, '/quick', [hidden(switchFields(mail)), html`<button class="task">${inside}</button>`]);
}

function tasks(c: PageContext, filters: readonly EntryData[], arrangement: Arrangement | undefined): Content {
  const { t } = c.var.browser;
  const offered = [
    passwordTask(c),
    mailTask(c, filters, arrangement),
    mayEdit(c, 'filters', 'routes') &&
      task('/forward', face('arrow', t('Forward a port'), t('To a server, a camera or a game'))),
    mayView(c, 'diagnostics') &&
      task('/hosts', face('gauge', t('See who is using the line'), t('The busiest devices, live'))),
  ].filter(Boolean);
  return offered.length > 0 && html`<nav class="tasks" aria-label="${t('Common tasks')}">${offered}</nav>`;
}

function summary(c: PageContext, version: Version | undefined, arrangement: Arrangement | undefined): string {
  const { t } = c.var.browser;
  const f = formats(c);
  const routed = arrangement?.subnets.filter(({ stealth }) => !stealth);
  const wan = routed?.find(({ side }) => side === 'wan');
  return [
    routed && (routed.length > 0 ? t('Router') : t('Stealth firewall')),
    wan && (wan.address ? t('WAN address {address}', { address: f.addresses(wan.address) }) : t('No WAN address yet')),
    version && t('Up for {time}', { time: f.duration(version.uptimeMs) }),
    version && t('Version {version}', { version: version.version }),
    version && t('Serial number {number}', { number: version.serialNumber }),
  ]
    .filter(Boolean)
    .join(' · ');
}

async function traffic(c: PageContext): Promise<Content> {
  const { t } = c.var.browser;
  const [drawn, busiest] = await Promise.all([graph(c), busiestHosts(c)]);
  return html`<div class="traffic">
${card({ title: t('Traffic'), actions: spanTabs(c), body: region(c, { path: '/live/graph', everyMs: 5000 }, drawn) })}
${card({ title: t('Busiest devices'), actions: html`<a href="/hosts">${t('All devices')}</a>`, body: busiest })}</div>`;
}

async function homePage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const { hostname, isOpen, viewAreas, user } = c.var.visit.standing;
  const mayWatch = mayView(c, 'diagnostics');
  const [version, arrangement, filters, panel, graphs] = await Promise.all([
    show<Version>(c, 'version'),
    arrangementOf(c),
    quickFilters(c),
    mayWatch && frontPanel(c),
    mayWatch && traffic(c),
  ]);
  const logIn = user === NOBODY && linkButton(t('Log in'), '/login', { style: 'primary' });
  return page(c, {
    title: hostname,
    lead: summary(c, version, arrangement),
    body: [
      isOpen && callout('warn', t('This appliance has no password yet, so anyone on your LAN can change it.')),
      panel && region(c, { path: '/live/panel', everyMs: 1500 }, panel),
      tasks(c, filters, arrangement),
      graphs,
      quickSwitches(c, filters, arrangement?.isTranslating === true),
      viewAreas.length === 0 && empty(t('Your user may view nothing here.'), logIn),
    ],
  });
}

export const home = new Hono<WebEnv>()
  .get('/', homePage)
  .get('/live/panel', needs('view', 'diagnostics'), (c) => fragment(c, frontPanel(c)))
  .post('/alert/clear', (c) => act(c, { words: 'clear alert' }, c.var.browser.t('The alert is cleared.'), '/'));
