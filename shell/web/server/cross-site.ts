/** Keeps other web sites that are open in a LAN browser from reading or changing anything. */

import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { MiddlewareHandler } from 'hono';
import type { NetworkOrigin } from '../../tree/conversation.ts';
import { type Exchange, isForPrograms, isNavigation, isSafe, mediaTypeOf, type ServerEnv } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import { FORM_TOKEN } from '../visit.ts';
import { phrase } from '../words/translate.ts';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

const HEADERS = Object.entries({
  'content-security-policy': POLICY,
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  // With "no-referrer", a browser would send "Origin: null" with the appliance's own forms.
  'referrer-policy': 'same-origin',
});

const tokenKey = randomBytes(32);

export function formTokenOf({ way, address }: NetworkOrigin): string {
  return createHmac('sha256', tokenKey).update(`${way} ${address}`).digest('base64url');
}

export const protectAnswer: MiddlewareHandler<ServerEnv> = async (c, next) => {
  await next();
  const { headers } = c.res;
  for (const [name, value] of HEADERS) headers.set(name, value);
  // Over HTTP, browsers ignore it with a complaint.
  if (c.env.origin.way === 'https') headers.set('cross-origin-opener-policy', 'same-origin');
  if (headers.has('cache-control')) return;
  headers.set('cache-control', 'no-store');
  headers.append('vary', 'Accept-Language');
};

/** DNS rebinding: a stranger's name that has come to mean the appliance would make its pages the stranger's own. */
function isOwnName(hostname: string, names: readonly string[]): boolean {
  const name = hostname.replace(/\.$/, '').replace(/^\[(.*)\]$/, '$1');
  return isIP(name) !== 0 || name === 'localhost' || names.includes(name);
}

/** The scheme is not compared, so that a proxy in front may speak HTTPS. */
function isFromElsewhere(c: Exchange, host: string): boolean {
  const [origin, site, referer] = ['origin', 'sec-fetch-site', 'referer'].map((name) => c.req.header(name));
  const isLink = isSafe(c) && isNavigation(c);
  if (site !== undefined) return site !== 'same-origin' && site !== 'none' && !isLink;
  const from = origin ?? (isLink ? undefined : referer);
  return from !== undefined && !(URL.canParse(from) && new URL(from).host === host);
}

export const refuseStrangers: MiddlewareHandler<ServerEnv> = (c, next) => {
  // They are the same for everybody, and the page that refuses needs them.
  if (isSafe(c) && c.req.path.startsWith('/assets/')) return next();
  const { host, hostname } = new URL(c.req.url);
  if (!isOwnName(hostname, c.env.names)) {
    throw new Refusal(
      'wrong-host',
      phrase(
        'The appliance does not answer to this name. Use its address or ashlar.internal, or add the name to "web names".',
      ),
    );
  }
  if (isFromElsewhere(c, host))
    throw new Refusal('forbidden', phrase('This request came from another web site, and is refused.'));
  return next();
};

async function hasFormToken(c: Exchange): Promise<boolean> {
  const isForm = mediaTypeOf(c) === 'application/x-www-form-urlencoded';
  const fields = isForm ? new URLSearchParams(await c.req.text()) : c.var.upload?.fields;
  const [given, due] = [fields?.get(FORM_TOKEN) ?? '', c.var.browser.formToken].map((text) => Buffer.from(text));
  return given.length === due.length && timingSafeEqual(given, due);
}

/** For a browser that does not say where its forms come from. The API takes none of the types that a form can send. */
export const checkFormToken: MiddlewareHandler<ServerEnv> = async (c, next) => {
  const isVouchedFor = isSafe(c) || isForPrograms(c) || c.req.header('origin') !== undefined;
  if (isVouchedFor || (await hasFormToken(c))) return next();
  throw new Refusal(
    'forbidden',
    phrase('This form is out of date. Go back, load the page again, and send it once more.'),
  );
};
