/** Logging in and out. */
import { Hono } from 'hono';
import type { WebEnv } from '../visit.ts';
import { button, callout, field, form, hidden, type PageContext } from './components.ts';
import { barePage } from './layout.ts';
import { localPath } from './paths.ts';

function loginPage(c: PageContext, next: unknown, refusedUser?: string): Promise<Response> {
  const { t } = c.var.browser;
  const wasRefused = refusedUser !== undefined;
  const fields = [
    wasRefused && callout('bad', t('The name or the password is wrong, or this user may not log in from here.')),
    hidden({ next: localPath(next) }),
    field({
      name: 'user',
      label: t('User name'),
      value: refusedUser ?? 'admin',
      input: { autocomplete: 'username', autocapitalize: 'none', required: true },
    }),
    field({
      name: 'password',
      label: t('Password'),
      input: { type: 'password', autocomplete: 'current-password', autofocus: true },
    }),
    button(t('Log in'), { style: 'primary' }),
  ];
  const body = form(c, '/login', fields, { class: 'card card-body stacked' });
  return barePage(c, { title: t('Log in'), body, status: wasRefused ? 403 : 200 });
}

export const login = new Hono<WebEnv>()
  .get('/login', (c) => loginPage(c, c.req.query('next')))
  .post('/login', async (c) => {
    const { user, password, next } = await c.req.parseBody();
    const name = typeof user === 'string' ? user.trim() : '';
    const isIn = await c.var.browser.logIn(name, typeof password === 'string' ? password : '');
    return isIn ? c.redirect(localPath(next), 303) : loginPage(c, next, name);
  })
  .post('/logout', (c) => {
    c.var.browser.logOut();
    return c.redirect('/login', 303);
  });
