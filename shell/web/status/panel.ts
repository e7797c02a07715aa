/** The front panel with its lights, and the alert. */

import type { Lights } from '../../../os/features/lights/show.ts';
import { formats, mayEdit, roundRate, show } from '../pages/asking.ts';
import { callout, type PageContext, postButton, unseen } from '../pages/components.ts';
import { type Content, html, type Markup } from '../pages/markup.ts';

interface Identity {
  readonly version: string;
  readonly uptimeMs: number;
  readonly serialNumber: string;
}

function plate(c: PageContext, { version, uptimeMs, serialNumber }: Identity): Markup {
  const { t } = c.var.browser;
  const uptime = t('Up for {time}', { time: formats(c).briefDuration(uptimeMs) });
  return html`<p class="plate"><span><b>Ashlar ${version}</b> · ${uptime}</span><small>${t('Serial number {number}', { number: serialNumber })}</small></p>`;
}

function lamp(classes: string): Markup {
  return html`<span class="lamp ${classes}"></span>`;
}

/** The LAN's usage, and above it the row of lights where that shows something else. */
function lampRows(c: PageContext, { row, showing, usage }: Lights): Markup {
  const { t } = c.var.browser;
  const drawn = (lights: readonly boolean[], colour: string) =>
    html`<div class="lamp-row">${lights.map((lit) => lamp(lit ? colour : ''))}</div>`;
  const own = row && showing !== 'bar-graph' && drawn(row, showing === 'flicker' ? 'green flicker' : 'green');
  const rate = t('LAN usage: {rate}', { rate: formats(c).rate(usage.bitsPerSecond) });
  return html`<div class="lamp-rows">${own}${drawn(usage.row, 'green')}<small>${rate}</small></div>`;
}

function socket(c: PageContext, { name, side, link, activity, megabits }: Lights['ports'][number]): Markup {
  const { t } = c.var.browser;
  const state = !link ? t('No cable') : megabits ? roundRate(c, megabits * 1e6) : t('Connected');
  return html`<li class="socket"><svg viewBox="0 0 44 36" aria-hidden="true"><rect width="44" height="36" rx="4"/>
<path class="${link ? 'plugged' : 'vacant'}" d="M8 12h6V9h4V6h8v3h4v3h6v19H8z"/>
<rect class="lamp ${link ? 'green' : ''}" x="4" y="4" width="6" height="4" rx="1"/>
<rect class="lamp ${activity ? 'amber flicker' : ''}" x="34" y="4" width="6" height="4" rx="1"/></svg>
<span><b>${side.toUpperCase()}${name !== side && html` <small>${name}</small>`}</b><small>${state}</small></span>
${activity && unseen(t('Carrying traffic'))}</li>`;
}

function alertNotice(c: PageContext, alert: Lights['alert'], light: Lights['alertLight']): Content {
  if (!alert) return undefined;
  const { t } = c.var.browser;
  const canClear = light === 'flash' && mayEdit(c, 'diagnostics');
  return callout(
    'bad',
    html`<div class="spread"><p><strong>${t('Alert since {time}', { time: formats(c).dateTime(alert.since) })}</strong><br>${alert.cause && t(alert.cause)}</p>
${canClear && postButton(c, t('Clear the alert'), '/alert/clear')}</div>`,
  );
}

export async function frontPanel(c: PageContext): Promise<Content> {
  const [lights, identity] = await Promise.all([show<Lights>(c, 'leds', 'recent'), show<Identity>(c, 'version')]);
  if (!lights || !identity) return undefined;
  const { t } = c.var.browser;
  const { fault, alertLight, alert, ports } = lights;
  const isLit = alertLight !== 'off';
  const notices = [
    fault && callout('bad', t('The power light flashes for a fault: {cause}.', { cause: t(fault) })),
    lights.showing === 'flicker' && callout('warn', t('An upgrade is being written. Leave the power on.')),
    alertNotice(c, alert, alertLight),
  ];
  return html`<section class="panel" aria-label="${t('Front panel')}">${plate(c, identity)}
<ul class="lamps"><li>${lamp(fault ? 'green flash' : 'green')}${t('Power')}</li>
<li>${lamp(isLit ? `red ${alertLight}` : '')}${t('Alert')} ${unseen(isLit ? t('On') : t('Off'))}</li></ul>
${lampRows(c, lights)}
<ul class="sockets">${ports.map((port) => socket(c, port))}</ul></section>${notices}`;
}
