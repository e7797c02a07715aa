/** What is answered when a request goes no further: a page for people, and JSON for programs. */
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { PageContext } from '../pages/components.ts';
import { errorPage } from '../pages/errors.ts';
import { phrase } from '../words/translate.ts';
import { type Exchange, isForPrograms } from './arrival.ts';

const CODES: Partial<Record<ContentfulStatusCode, string>> = {
  400: 'malformed',
  401: 'unauthorized',
  403: 'forbidden',
  404: 'missing',
  405: 'wrong-method',
  413: 'too-large',
  415: 'wrong-type',
  421: 'wrong-host',
  503: 'unavailable',
};

export class Refusal extends Error {
  readonly status: ContentfulStatusCode;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: ContentfulStatusCode, message: string, headers: Readonly<Record<string, string>> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }
}

export function tooLarge(): Refusal {
  return new Refusal(413, phrase('What was sent is too large. Nothing was changed.'), { connection: 'close' });
}

export async function refuse(c: Exchange, { status, message, headers }: Refusal): Promise<Response> {
  if (isForPrograms(c)) {
    const challenge: Record<string, string> = status === 401 ? { 'www-authenticate': 'Bearer' } : {};
    return c.json({ error: CODES[status] ?? 'internal', message }, status, { ...headers, ...challenge });
  }
  for (const [name, value] of Object.entries(headers)) c.header(name, value);
  try {
    return await errorPage(c as unknown as PageContext, status, c.var.browser.t(message));
  } catch {
    // The fault may lie in what all pages share.
    return c.text(message, status);
  }
}
