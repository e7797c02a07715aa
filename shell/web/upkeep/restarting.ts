/** Restarting, going back to the factory's settings, and waiting for the appliance to return. */

import { Hono } from 'hono';
import { type FactoryMode, ROUTER_LAN } from '../../../os/features/upkeep/factory-reset.ts';
import { needs, perform, posted, report } from '../pages/asking.ts';
import { button, callout, card, form, linkButton, type PageContext } from '../pages/components.ts';
import { barePage, page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { upkeepParent } from '../pages/places.ts';
import { fragment, LEAVE, region } from '../pages/region.ts';
import { choices, confirmationPage, tickBox } from '../pages/short-forms.ts';
import type { WebEnv } from '../visit.ts';

/** A login's memory ends with the restart, and that is how the restart is noticed. */
const MARK = 'restarting';

function waiting(c: PageContext): Content {
  return html`<div class="waiting"><progress aria-label="${c.var.browser.t('Restarting')}"></progress></div>`;
}

/** It needs nothing more of the daemon, which may be gone already. */
export function restartingPage(c: PageContext, lead: string): Promise<Response> {
  const { t } = c.var.browser;
  c.var.visit.memory.set(MARK, true);
  return barePage(c, {
    title: t('Restarting'),
    lead,
    body: [
      region(c, { path: '/live/restarting', everyMs: 2000, leadsTo: '/' }, waiting(c)),
      html`<p><a href="/">${t('Go to the home page')}</a></p>`,
    ],
  });
}

function restartPage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const about = {
    title: t('Restart'),
    parent: upkeepParent(t),
    lead: t('Traffic stops for a moment, and every session and login ends. Your settings are kept.'),
    warning:
      c.var.visit.standing.undoInMs !== undefined &&
      callout('warn', t('A restart undoes the change that is on trial.')),
  };
  return confirmationPage(c, about, t('Restart now'));
}

async function restart(c: PageContext): Promise<Response> {
  const progress = await perform(c, { words: 'reload' });
  if (progress.state === 'done') return restartingPage(c, c.var.browser.t('This takes a few seconds.'));
  report(c, progress, '');
  return c.redirect('/restart', 303);
}

function resetPage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const modes: Record<FactoryMode, readonly [string, string]> = {
    plain: [t('Stealth firewall'), t('As it came: it filters unseen, and has no address of its own.')],
    'dhcp-both': [t('Router'), t('It takes an address from a modem, and gives your devices {range}.', ROUTER_LAN)],
    'dhcp-server': [t('Router, with the WAN left to you'), t('It gives your devices {range}.', ROUTER_LAN)],
    'dhcp-client': [t('Only an address on the WAN'), t('It takes one by DHCP. The LAN is left to you.')],
  };
  const fields = [
    callout('warn', [
      t('This erases every setting, revision, password and key, and the log. It cannot be undone.'),
      ' ',
      html`<a href="/backup">${t('Download the configuration')}</a>`,
    ]),
    choices(t('Start again as'), 'mode', 'plain', modes),
    tickBox('consent', t('Yes, erase everything'), { required: true }),
    button(t('Erase and reset'), { style: 'danger', icon: 'bin' }),
  ];
  return page(c, {
    title: t('Factory reset'),
    parent: upkeepParent(t),
    body: html`<div class="narrow">${card({ body: form(c, '/reset', fields, { class: 'stacked' }) })}</div>`,
  });
}

async function reset(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const given = await posted(c);
  if (!given('consent')) return c.redirect('/reset', 303);
  const progress = await perform(c, { words: 'factory-reset', argument: given('mode'), answers: ['yes'] });
  if (progress.state !== 'done') {
    report(c, progress, '');
    return c.redirect('/reset', 303);
  }
  return barePage(c, {
    title: t("The appliance has the factory's settings"),
    lead: t(
      'It has no password now. If it does not answer, reconnect this device to the network, so that it gets a new address.',
    ),
    body: html`<p>${linkButton(t('Go to {address}', { address: 'ashlar.internal' }), 'http://ashlar.internal/', { style: 'primary' })}</p>
<p><a href="/">${t('Try the same address as before')}</a></p>`,
  });
}

export const restarting = new Hono<WebEnv>()
  .use('/restart', needs('edit', 'setup'))
  .get('/restart', restartPage)
  .post('/restart', restart)
  .get('/live/restarting', (c) => (c.var.visit.memory.get(MARK) ? fragment(c, waiting(c)) : c.body(null, LEAVE)))
  .use('/reset', needs('edit', 'backup'))
  .get('/reset', resetPage)
  .post('/reset', reset);
