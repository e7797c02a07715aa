/** What surrounds every page. */

import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { LOGO_PATH, SCRIPT_PATH, STYLE_PATH } from './assets.ts';
import { button, linkButton, type PageContext, postButton } from './components.ts';
import { icon } from './icons.ts';
import { answerWith, type Content, html, type Markup } from './markup.ts';
import { navigation } from './navigation.ts';
import { takeNotices } from './notices.ts';
import { trialBanner } from './trial-banner.ts';

export interface Page {
  readonly title: string;
  /** A sentence under the title. */
  readonly lead?: Content;
  /** Buttons beside the title. */
  readonly actions?: Content;
  readonly body: Content;
  readonly status?: ContentfulStatusCode;
  /** A link back, above the title. The menu marks it as the current place. */
  readonly parent?: { readonly label: string; readonly href: string };
  /** Where the user goes once a trial is settled, if not to this page. */
  readonly afterTrial?: string;
  /** For the head, such as a refresh. */
  readonly head?: Content;
}

function htmlDocument(c: PageContext, title: string, body: Content, head?: Content): Markup {
  return html`<!doctype html>
<html lang="${c.var.browser?.language ?? 'en'}"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark">
<title>${title}</title><link rel="icon" href="${LOGO_PATH}"><link rel="stylesheet" href="${STYLE_PATH}">
<script type="module" src="${SCRIPT_PATH}"></script>${head}</head><body>${body}</body></html>`;
}

/** One card and no menu, for somebody who is not logged in. */
export async function barePage(c: PageContext, { title, lead, body, status, head }: Page): Promise<Response> {
  const main = html`<main class="bare"><img src="${LOGO_PATH}" alt="" width="48" height="48"><h1>${title}</h1>
${lead && html`<p class="muted">${lead}</p>`}${body}</main>`;
  return answerWith(c, htmlDocument(c, title, main, head), status);
}

function account(c: PageContext): Markup {
  const { t } = c.var.browser;
  const { user, isOpen } = c.var.visit.standing;
  const look = { style: 'quiet', small: true } as const;
  const isGuest = isOpen || user === 'nobody';
  return html`<div class="account">${icon('user')}<span>${isGuest ? t('Not logged in') : user}</span>
${isGuest ? !isOpen && linkButton(t('Log in'), '/login', look) : postButton(c, t('Log out'), '/logout', {}, look)}</div>`;
}

export async function page(
  c: PageContext,
  { title, lead, actions, body, status, parent, afterTrial, head }: Page,
): Promise<Response> {
  const { t } = c.var.browser;
  const { hostname } = c.var.visit.standing;
  const brand = html`<a class="brand" href="/"><img src="${LOGO_PATH}" alt="" width="28" height="28"><span>${hostname}</span></a>`;
  const whole = html`<a class="skip" href="#main">${t('Skip to the content')}</a>
<header class="top">${brand}${button(t('Menu'), { style: 'quiet', icon: 'menu' }, { popovertarget: 'menu' })}</header>
<nav id="menu" class="menu" popover aria-label="${t('Menu')}">${brand}${await navigation(c, parent?.href.split('?')[0] ?? c.req.path)}${account(c)}</nav>
<main id="main">${trialBanner(c, afterTrial)}
<header class="heading"><div>${parent && html`<a class="parent" href="${parent.href}">${icon('left')}${parent.label}</a>`}
<h1>${title}</h1>${lead && html`<p class="muted">${lead}</p>`}</div>${actions && html`<div class="actions">${actions}</div>`}</header>
<div id="notices">${takeNotices(c)}</div>${body}</main>`;
  return answerWith(c, htmlDocument(c, `${title} · ${hostname}`, whole, head), status);
}
