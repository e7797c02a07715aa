/** Pages that say what went wrong. */

import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { linkButton, type PageContext } from './components.ts';
import { barePage, page } from './layout.ts';
import { html } from './markup.ts';

/** It has the menu only for a visit. */
export function errorPage(c: PageContext, status: ContentfulStatusCode, message: string): Promise<Response> {
  const { t } = c.var.browser;
  const title = status === 404 ? t('Not found') : status === 403 ? t('Not allowed') : t('That did not work');
  const body = html`<p>${linkButton(t('Go to the home page'), '/', { icon: 'home' })}</p>`;
  return (c.var.visit ? page : barePage)(c, { title, lead: message, body, status });
}

/** What is hidden from the user looks like what does not exist. */
export function notFound(c: PageContext): Promise<Response> {
  return errorPage(c, 404, c.var.browser.t('There is no such page. It may have been renamed or deleted.'));
}
