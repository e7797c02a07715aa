/** A new box's first page: a password, and whether it is to be the router. */

import { Hono } from 'hono';
import { UTC } from '../../../os/features/time/zone.ts';
import { ROUTER_LAN } from '../../../os/features/upkeep/factory-reset.ts';
import { SHORTEST_PASSWORD } from '../../../os/features/upkeep/setup.ts';
import { ADMIN, NOBODY } from '../../../os/features/users/declarations.ts';
import type { Change } from '../../tree/desk/desk.ts';
import { arrangementOf } from '../pages/arrangement.ts';
import { mayEdit, posted } from '../pages/asking.ts';
import { button, callout, card, field, form, type PageContext } from '../pages/components.ts';
import { page } from '../pages/layout.ts';
import { html } from '../pages/markup.ts';
import { notify } from '../pages/notices.ts';
import { choices } from '../pages/short-forms.ts';
import { submit } from '../pages/submit.ts';
import type { WebEnv } from '../visit.ts';

type Faults = Partial<Record<'hostname' | 'timezone' | 'password' | 'again' | 'other', string>>;

interface Answers {
  readonly hostname: string;
  readonly timezone: string;
  readonly role: string;
}

const AS_ROUTER: readonly Change[] = [
  {
    does: 'set',
    kind: 'subnet',
    name: 'inside',
    values: { side: 'lan', address: ROUTER_LAN.address, nat: true, dhcpRange: ROUTER_LAN.range },
  },
  { does: 'set', kind: 'subnet', name: 'outside', values: { side: 'wan', address: 'dhcp' } },
];

const NOBODY_MAY_NOTHING: Change = { does: 'set', kind: 'user', name: NOBODY, values: { view: null, edit: null } };

export function maySetUp(c: PageContext): boolean {
  return c.var.visit.standing.isOpen && mayEdit(c, 'users', 'setup');
}

/** A box that has subnets has been given its role already. */
async function mayChooseRole(c: PageContext): Promise<boolean> {
  return mayEdit(c, 'routes') && (await arrangementOf(c))?.subnets.length === 0;
}

async function zoneOf(c: PageContext): Promise<string> {
  return String((await c.var.visit.desk.read({ kind: 'timezone' }))?.values.timezone ?? UTC);
}

async function setupPage(c: PageContext, answers: Answers, faults: Faults = {}): Promise<Response> {
  const { t } = c.var.browser;
  const { hostname, timezone, role } = answers;
  const secret = { type: 'password', autocomplete: 'new-password', required: true, minlength: SHORTEST_PASSWORD };
  const roles = choices(t('Its job'), 'role', role, {
    stealth: [
      t('Stealth firewall'),
      t('You have a router already. The appliance filters unseen between it and your devices, and no address changes.'),
    ],
    router: [
      t('Router'),
      t(
        'The WAN port goes to a modem. The appliance takes an address from it, and gives your devices private ones. Each is offline until you reconnect it.',
      ),
    ],
  });
  const fields = [
    html`<input name="user" value="${ADMIN}" autocomplete="username" hidden>`,
    field({
      name: 'password',
      label: t('Password'),
      help: t('For the user {user}. At least {least} characters.', { user: ADMIN, least: SHORTEST_PASSWORD }),
      error: faults.password,
      input: { ...secret, autofocus: true },
    }),
    field({ name: 'again', label: t('The same again'), error: faults.again, input: secret }),
    field({
      name: 'hostname',
      label: t('Name'),
      help: t('One word, to tell this appliance from others.'),
      value: hostname,
      error: faults.hostname,
    }),
    field({
      name: 'timezone',
      label: t('Time zone'),
      help: t('For rules that apply at certain hours, such as Europe/London.'),
      value: timezone,
      error: faults.timezone,
      input: { 'data-own-zone': timezone === UTC && Object.keys(faults).length === 0 },
    }),
    (await mayChooseRole(c)) && roles,
    button(t('Protect this appliance'), { style: 'primary', icon: 'lock' }),
  ];
  return page(c, {
    title: t('Set a password'),
    lead: t('Afterwards nobody can see or change anything here without it.'),
    status: Object.keys(faults).length > 0 ? 422 : 200,
    body: [
      faults.other && callout('bad', faults.other),
      html`<div class="narrow">${card({ body: form(c, '/setup', fields, { class: 'stacked' }) })}</div>`,
    ],
  });
}

async function setUp(c: PageContext): Promise<Response> {
  const { browser, visit } = c.var;
  const { t } = browser;
  const given = await posted(c);
  const [password, role] = [given('password'), given('role')];
  const hostname = given('hostname').trim() || visit.standing.hostname;
  const timezone = given('timezone').trim() || (await zoneOf(c));
  const refuse = (faults: Faults) => setupPage(c, { hostname, timezone, role }, faults);
  if (password.length < SHORTEST_PASSWORD)
    return refuse({ password: t('Use at least {least} characters.', { least: SHORTEST_PASSWORD }) });
  if (given('again') !== password) return refuse({ again: t('The two were not the same.') });
  const isRouter = role === 'router' && (await mayChooseRole(c));
  const { state, faults, lines } = await visit.desk.commit({
    changes: [
      { does: 'set', kind: 'hostname', values: { hostname } },
      { does: 'set', kind: 'timezone', values: { timezone } },
      { does: 'set', kind: 'user', name: ADMIN, values: { password } },
      NOBODY_MAY_NOTHING,
      ...(isRouter ? AS_ROUTER : []),
    ],
    // A router no longer carries the browser's old address, and a trial would end before every host had a new one.
    // Leaving stealth on would spare the browser, but would join the LAN to the modem's network for good.
    force: isRouter,
  });
  if (state !== 'committed') {
    const placeOf = (change = -1) => ['hostname', 'timezone', 'password'][change] ?? 'other';
    return refuse(Object.fromEntries(faults.map(({ change, message }) => [placeOf(change), t(message)])));
  }
  if (!(await browser.logIn(ADMIN, password))) return c.redirect('/login', 303);
  notify(c, {
    tone: 'good',
    text: t('The appliance is protected, and you are logged in as {user}.', { user: ADMIN }),
    lines,
  });
  if (isRouter)
    notify(c, {
      tone: 'info',
      text: t(
        'It is now your router. Reconnect each device to the network, so that it gets a new address. Then log in here again.',
      ),
    });
  return c.redirect('/', 303);
}

export const setup = new Hono<WebEnv>()
  .use('/setup', async (c, next) => (maySetUp(c) ? next() : c.redirect('/', 303)))
  .get('/setup', async (c) =>
    setupPage(c, { hostname: c.var.visit.standing.hostname, timezone: await zoneOf(c), role: 'stealth' }),
  )
  .post('/setup', setUp)
  .post('/setup/nobody', (c) => submit(c, { changes: [NOBODY_MAY_NOTHING], back: '/' }));
