/** Who is using the line. */

import { Hono } from 'hono';
import { formats, needs, show } from '../pages/asking.ts';
import { card, empty, linkButton, type PageContext, table, twoLines } from '../pages/components.ts';
import { devicesOf } from '../pages/devices.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { fragment, paceFor, pauseButton, region } from '../pages/region.ts';
import { restrictButton } from '../tasks/restrict.ts';
import type { WebEnv } from '../visit.ts';
import { sessionCount, sessionsPath } from './sessions.ts';

interface HostData {
  readonly address: string;
  readonly sentBitsPerSecond: number;
  readonly receivedBitsPerSecond: number;
  readonly sessions: number;
}

const ON_HOME = 5;
const ON_PAGE = 50;

async function busiest(c: PageContext, limit: number) {
  const [found, devices] = await Promise.all([
    show<{ hosts: HostData[] }>(c, 'statistics hosts', `limit ${limit}`),
    devicesOf(c),
  ]);
  const hosts = found?.hosts ?? [];
  const all = hosts.reduce((sum, host) => sum + host.sentBitsPerSecond + host.receivedBitsPerSecond, 1);
  const share = (bitsPerSecond: number) => `${((100 * bitsPerSecond) / all).toFixed(1)}%`;
  return hosts.map((host) => {
    const [name, address] = [devices.get(host.address)?.name, formats(c).addresses(host.address)];
    const down = share(host.receivedBitsPerSecond);
    return {
      ...host,
      label: twoLines(html`<a href="${sessionsPath(host.address)}">${name ?? address}</a>`, name && address),
      bar: html`<svg class="bar" aria-hidden="true"><rect class="first" width="${down}" height="100%"/>
<rect class="second" x="${down}" width="${share(host.sentBitsPerSecond)}" height="100%"/></svg>`,
    };
  });
}

function nobody(c: PageContext): Content {
  return empty(c.var.browser.t('Nobody is using the line just now.'));
}

async function shortList(c: PageContext): Promise<Content> {
  const hosts = await busiest(c, ON_HOME);
  const rows = hosts.map(
    ({ label, bar, sentBitsPerSecond, receivedBitsPerSecond }) =>
      html`<li>${label}<b>${formats(c).rate(sentBitsPerSecond + receivedBitsPerSecond)}</b>${bar}</li>`,
  );
  return hosts.length === 0 ? nobody(c) : html`<ul class="busiest">${rows}</ul>`;
}

async function fullList(c: PageContext): Promise<Content> {
  const { t } = c.var.browser;
  const f = formats(c);
  const hosts = await busiest(c, ON_PAGE);
  if (hosts.length === 0) return nobody(c);
  const figures = [t('Download'), t('Upload'), t('Sessions')].map((title) => ({ title, kind: 'number' as const }));
  return table(
    [t('Device'), t('Share'), ...figures, { title: t('Actions'), kind: 'actions' }],
    hosts.map((host) => [
      host.label,
      host.bar,
      f.rate(host.receivedBitsPerSecond),
      f.rate(host.sentBitsPerSecond),
      f.number(host.sessions),
      restrictButton(c, host.address),
    ]),
  );
}

/** Measuring takes two seconds, which no page waits for unless it is asked to. */
function measured(c: PageContext, path: string, sessions: number, content?: Content): Content {
  const { t } = c.var.browser;
  const pending = html`<div class="empty"><p class="with-script">${t('Measuring…')}</p>
<noscript>${linkButton(t('Measure now'), '/hosts?measure')}</noscript></div>`;
  return region(c, { path, everyMs: paceFor(sessions, 1000), isPending: !content }, content ?? pending);
}

export function busiestHosts(c: PageContext, sessions: number): Content {
  return measured(c, '/live/busiest', sessions);
}

const viewing = needs('view', 'diagnostics');

export const hosts = new Hono<WebEnv>()
  .get('/hosts', viewing, async (c) => {
    const { t } = c.var.browser;
    const atOnce = c.req.query('measure') !== undefined && (await fullList(c));
    const list = measured(c, '/live/hosts', await sessionCount(c), atOnce || undefined);
    return page(c, {
      title: t('Who is using the line'),
      lead: t('The busiest devices on the LAN at this moment. Choose one to see what it is talking to.'),
      actions: pauseButton(c),
      body: card({ body: list, flush: true }),
    });
  })
  .get('/live/hosts', viewing, (c) => fragment(c, fullList(c)))
  .get('/live/busiest', viewing, (c) => fragment(c, shortList(c)));
