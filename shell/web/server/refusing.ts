/** What is answered when a request goes no further: a page for people, and JSON for programs. */
import { type Exchange, isForPrograms } from '../arrival.ts';
import type { PageContext } from '../pages/components.ts';
import { errorPage } from '../pages/errors.ts';
import { type Refusal, STATUSES } from '../refusal.ts';

export async function refuse(c: Exchange, refusal: Refusal): Promise<Response> {
  const { code, message, extras } = refusal;
  const status = STATUSES[code];
  for (const [name, value] of Object.entries(extras.headers ?? {})) c.header(name, value);
  if (code === 'unauthorized') c.header('www-authenticate', 'Bearer');
  if (isForPrograms(c)) return c.json(refusal.toJSON(), status);
  try {
    return await errorPage(c as unknown as PageContext, status, c.var.browser.t(message));
  } catch {
    // The fault may lie in what all pages share.
    return c.text(message, status);
  }
}
