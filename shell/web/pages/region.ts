/** Parts of a page that assets/live.js fetches again and again. */

import { button, type PageContext } from './components.ts';
import { answerWith, attributes, type Content, html, type Markup } from './markup.ts';

export interface Region {
  /** It answers with `fragment`. The page's own query is passed on. */
  readonly path: string;
  readonly everyMs: number;
  /** The content only stands in for the first answer. */
  readonly isPending?: boolean;
  /** Where the browser goes once the path answers with `LEAVE`, or the login has ended. */
  readonly leadsTo?: string;
  /** It is fetched in a hidden tab too, as the daemon ends a job that nobody asks about. */
  readonly isVital?: boolean;
}

/** "Reset Content". */
export const LEAVE = 205;

export function region(
  c: PageContext,
  { path, everyMs, isPending, leadsTo, isVital }: Region,
  content: Content,
): Markup {
  return html`<div class="live"${attributes({
    'data-live': path + new URL(c.req.url).search,
    'data-every': everyMs,
    'data-pending': isPending,
    'data-vital': isVital,
    'data-leads-to': leadsTo,
    'data-silent': !leadsTo && c.var.browser.t('The appliance is not answering. This may be out of date.'),
  })}>${content}</div>`;
}

export async function fragment(c: PageContext, content: Content | Promise<Content>): Promise<Response> {
  return answerWith(c, await content);
}

/** It stays hidden where there is no script. */
export function pauseButton(c: PageContext): Markup {
  const { t } = c.var.browser;
  return button(t('Pause'), {}, { type: 'button', hidden: true, 'data-pause': t('Resume') });
}

/** Some answers cost the packet thread a pass over every session, so a fuller table is asked less often. */
export function paceFor(sessions: number, usualMs: number): number {
  return Math.round(usualMs + sessions / 50);
}
