/** Finds out who is asking: gives each request its `browser`, and its `visit` if it has a login. */

import { randomBytes } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { type Exchange, isForPrograms, isNavigation, isSafe, type ServerEnv } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import type { Visit } from '../visit.ts';
import { IN_ENGLISH, type Speaker } from '../words/speaker.ts';
import { phrase } from '../words/translate.ts';
import { formTokenOf } from './cross-site.ts';
import type { WebLogin, WebLogins } from './logins.ts';
import { refuse } from './refusing.ts';
import { deskFor } from './request-desk.ts';

/** Whoever needs no password shares one login with the rest of their host, so that each request is not logged. */
const GUEST = 'guest';

/** A page over HTTP can neither read nor replace a cookie with this prefix (RFC 6265bis section 4.1.3). */
function cookieOf({ env }: Exchange) {
  const secure = env.origin.way === 'https';
  const options = { path: '/', httpOnly: true, sameSite: 'Strict', secure } as const;
  return { name: secure ? '__Host-ashlar' : 'ashlar', options };
}

function sessionOf(c: Exchange): string {
  return `cookie ${getCookie(c, cookieOf(c).name) ?? ''}`;
}

function isPublic({ req: { path } }: Exchange): boolean {
  return path === '/login' || path === '/favicon.ico' || path.startsWith('/assets/');
}

function visitOf(c: Exchange, { conversation, standing, memory }: WebLogin): Visit {
  return { desk: deskFor(c, conversation.desk), standing, memory };
}

export function greet(logins: WebLogins, speak: Speaker): MiddlewareHandler<ServerEnv> {
  return async (c, next) => {
    const { origin } = c.env;
    const { name, options } = cookieOf(c);
    let cookie: string | null | undefined;
    c.set('browser', {
      ...(isForPrograms(c) ? IN_ENGLISH : await speak(c.req.header('accept-language'))),
      isSecure: options.secure,
      formToken: formTokenOf(origin),
      async logIn(user, password) {
        const id = randomBytes(32).toString('base64url');
        const login = await logins.open(origin, `cookie ${id}`, { kind: 'password', user, password });
        if (!login) return false;
        c.set('visit', visitOf(c, login));
        logins.close(origin, sessionOf(c));
        cookie = id;
        return true;
      },
      logOut() {
        logins.close(origin, sessionOf(c));
        cookie = null;
      },
    });
    await next();
    if (cookie) setCookie(c, name, cookie, options);
    else if (cookie === null) deleteCookie(c, name, options);
  };
}

async function identify(c: Exchange, logins: WebLogins): Promise<WebLogin | undefined> {
  const { origin } = c.env;
  const authorization = isForPrograms(c) ? c.req.header('authorization') : undefined;
  if (authorization !== undefined) {
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined) return undefined;
    const name = `token ${token}`;
    const login = (await logins.find(origin, name)) ?? (await logins.open(origin, name, { kind: 'token', token }));
    if (login) return login;
    throw new Refusal(
      'unauthorized',
      'This token is unknown, expired or revoked, or its user may not log in from here now.',
    );
  }
  return (
    (await logins.find(origin, sessionOf(c))) ??
    (await logins.find(origin, GUEST)) ??
    logins.open(origin, GUEST, { kind: 'none' })
  );
}

export function askToLogIn(c: Exchange): Response | Promise<Response> {
  if (isForPrograms(c)) {
    return refuse(
      c,
      new Refusal('unauthorized', 'Send "Authorization: Bearer TOKEN". The command "token create NAME" makes one.'),
    );
  }
  if (!isNavigation(c)) return refuse(c, new Refusal('unauthorized', phrase('You are not logged in.')));
  const { pathname, search } = new URL(c.req.url);
  const isWorthReturning = isSafe(c) && pathname + search !== '/';
  return c.redirect(isWorthReturning ? `/login?next=${encodeURIComponent(pathname + search)}` : '/login', 303);
}

export function admit(logins: WebLogins): MiddlewareHandler<ServerEnv> {
  return async (c, next) => {
    if (isPublic(c)) return next();
    const login = await identify(c, logins);
    if (!login) return askToLogIn(c);
    const { conversation } = login;
    if (!isSafe(c)) conversation.cameBy?.(c.env.origin.port, c.env.origin.localPort, new URL(c.req.url).hostname);
    c.set('visit', visitOf(c, login));
    // A page that refreshes its figures would otherwise keep an unattended browser logged in for ever.
    const isActivity = login.proof !== 'password' || isNavigation(c) || !isSafe(c);
    if (isActivity) logins.keepAwake(login, c.env.ended);
    await next();
    if (isSafe(c)) return;
    // An established session keeps its verdict, so only a new one proves that a trial has left a way in.
    const after = await conversation.desk.standing().catch(() => undefined);
    if (after?.undoInMs !== undefined) c.env.reconnect();
  };
}
