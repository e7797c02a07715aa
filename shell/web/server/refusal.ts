/** What is answered when a request goes no further: a small page for people, and JSON for programs. */
import { STATUS_CODES } from 'node:http';
import { html } from 'hono/html';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { english, phrase } from '../words/translate.ts';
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

export function refuse(c: Exchange, { status, message, headers }: Refusal): Response | Promise<Response> {
  if (isForPrograms(c)) {
    const challenge: Record<string, string> = status === 401 ? { 'www-authenticate': 'Bearer' } : {};
    return c.json({ error: CODES[status] ?? 'internal', message }, status, { ...headers, ...challenge });
  }
  const { language, t } = c.var.browser ?? { language: 'en', t: english };
  const title = status < 500 ? t('That did not work') : t('Something went wrong');
  const page = html`<!doctype html>
<html lang="${language}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${title}</title>
<main>
<h1>${title}</h1>
<p>${t(message)}</p>
<p lang="en">${status} ${STATUS_CODES[status]}</p>
<p><a href="/">${t('Go to the home page')}</a></p>
</main>
</html>`;
  return c.html(page, status, headers);
}
