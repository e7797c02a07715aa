/** Forwarding a port: one small form for a filter and, where it is needed, a port map. */

import { Hono } from 'hono';
import type { ValueType } from '../../../os/config/grammar.ts';
import { Fault } from '../../../os/config/scanner.ts';
import { portNumber, portRange } from '../../../os/config/values/protocols.ts';
import { hostAddress } from '../../../os/features/stealth/declarations.ts';
import { valueOrFault } from '../../tree/desk/datum.ts';
import type { Change, EntryData } from '../../tree/desk/desk.ts';
import { LARGEST_PAGE } from '../../tree/desk/desk.ts';
import { type Arrangement, arrangementOf, holds, isNoHost } from '../pages/arrangement.ts';
import { formats, needs, posted } from '../pages/asking.ts';
import {
  badge,
  button,
  callout,
  card,
  empty,
  field,
  folded,
  form,
  type PageContext,
  postButton,
  twoLines,
} from '../pages/components.ts';
import {
  addressesNamed,
  callers,
  clashOf,
  type Devices,
  deviceList,
  devicesOf,
  reservation,
} from '../pages/devices.ts';
import { shortened } from '../pages/entries/summary.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { entryPath } from '../pages/paths.ts';
import { faultsByField, menuField, tickBox } from '../pages/short-forms.ts';
import { submit } from '../pages/submit.ts';
import type { WebEnv } from '../visit.ts';
import { serviceName } from '../words/traffic.ts';
import { type Forward, frontDoor, isBehindNat, plan } from './forward-plan.ts';
import { freeName } from './free-name.ts';
import { itemsOf } from './quick-filters.ts';

/** A forward is a filter whose name begins so, with the port map of the same name if there is one. */
const PREFIX = 'forward';
export const MAIL_FORWARD = `${PREFIX}-25`;
const PROTOCOLS: Readonly<Record<string, string>> = { tcp: 'TCP', udp: 'UDP', 'tcp,udp': 'TCP + UDP' };

type FieldName = 'port' | 'protocol' | 'device' | 'inside' | 'source' | 'description' | 'reserve';
type Given = (name: FieldName) => string | undefined;
type Faults = Partial<Record<FieldName | 'other', string>>;

async function surroundings(c: PageContext): Promise<{ arrangement: Arrangement; devices: Devices }> {
  const [arrangement, devices] = await Promise.all([arrangementOf(c), devicesOf(c)]);
  return { arrangement: arrangement as Arrangement, devices };
}

function forwardForm(
  c: PageContext,
  devices: Devices,
  others: readonly string[],
  given: Given,
  faults: Faults,
): Content {
  const { t } = c.var.browser;
  const text = (name: FieldName, label: string, help: string, input = {}) =>
    field({ name, label, help, value: given(name), error: faults[name], input: { autocomplete: 'off', ...input } });
  const rare = ['inside', 'source', 'description'] as const;
  const fields = [
    html`<div class="pair">${text('port', t('Port'), t('Or a range, as 90-99'), { required: true })}
${menuField({ name: 'protocol', label: t('Protocol'), value: given('protocol') }, Object.entries(PROTOCOLS))}</div>`,
    text('device', t('Send it to'), devices.size > 0 ? t("A device's name or address") : t("The device's address"), {
      required: true,
      list: 'devices',
    }),
    deviceList(devices, others),
    devices.size > 0 &&
      tickBox('reserve', t('Always give this device the same address'), { checked: Boolean(given('reserve')) }),
    folded(
      t('More options'),
      [
        text('inside', t('Port on the device'), t('If it is not the same')),
        text('source', t('Only from'), t('Addresses that may call. Leave it empty for anyone.')),
        text('description', t('Description'), t('A reminder of what it is for')),
      ],
      rare.some((name) => given(name)),
    ),
    button(t('Forward the port'), { style: 'primary' }),
  ];
  return form(c, '/forward', fields, { class: 'stacked' });
}

async function forwardItem(c: PageContext, filter: EntryData, devices: Devices): Promise<Content> {
  const { t } = c.var.browser;
  const map = await c.var.visit.desk.read({ kind: 'portmap', name: filter.name });
  const [outside, inside] = [map ?? filter, filter].map(({ values }) => itemsOf(values.targetPort).join(', '));
  const host = itemsOf(filter.values.target).join(', ');
  const device = devices.get(host)?.name ?? formats(c).addresses(host);
  const protocol = itemsOf(filter.values.protocol).join(' + ').toUpperCase();
  const title = `${protocol} ${outside} → ${inside === outside ? device : t('{device}, port {port}', { device, port: inside })}`;
  const link = (entry: EntryData, label: string) => html`<a class="quiet-link" href="${entryPath(entry)}">${label}</a>`;
  const about = String(filter.values.description || (serviceName(t, inside) ?? ''));
  const allowed = filter.withheld.includes('source') ? t('(hidden)') : itemsOf(filter.values.source).join(', ');
  const open = allowed
    ? t('Only from {callers}', { callers: formats(c).addresses(shortened(allowed)) })
    : t('From anyone');
  const details = [
    about && `${about} · `,
    `${open} · `,
    link(filter, t('Filter')),
    map && [' · ', link(map, t('Port map'))],
  ];
  const remove = postButton(c, t('Remove'), '/forward/remove', { name: filter.name }, { small: true, style: 'danger' });
  return html`<li>${twoLines([title, filter.values.suspend === true && [' ', badge(t('Off'))]], details)}${filter.mayEdit && remove}</li>`;
}

async function forwardPage(c: PageContext, given: Given, faults: Faults = {}): Promise<Response> {
  const { t } = c.var.browser;
  const [{ arrangement, devices }, found] = await Promise.all([
    surroundings(c),
    c.var.visit.desk.list({ kind: 'filter', search: `${PREFIX}-`, limit: LARGEST_PAGE }),
  ]);
  const others = devices.size > 0 ? [] : (await callers(c)).filter((address) => /^[1-9]\d*\./.test(address));
  const made = found?.entries.filter(({ name }) => name?.startsWith(`${PREFIX}-`)) ?? [];
  const items = await Promise.all(made.map((filter) => forwardItem(c, filter, devices)));
  const list =
    items.length > 0 ? html`<ul class="rows">${items}</ul>` : empty(t('No port has been forwarded from this page.'));
  const advice = t(
    'The appliance only filters, and changes no address. If your router shares one public address, forward the port there too.',
  );
  return page(c, {
    title: t('Forward a port'),
    lead:
      given('port') === '25'
        ? t('Mail arrives on port 25. Say which of your devices is the mail server.')
        : t('Let callers from the internet reach one service on one of your devices.'),
    status: Object.keys(faults).length > 0 ? 422 : 200,
    body: [
      faults.other && callout('bad', faults.other),
      !arrangement.isTranslating && callout('info', advice),
      html`<div class="columns beside">${card({ title: t('New forward'), body: forwardForm(c, devices, others, given, faults) })}
${card({ title: t('Forwarded ports'), body: list })}</div>`,
    ],
  });
}

function readForward(c: PageContext, given: (name: FieldName) => string, arrangement: Arrangement, devices: Devices) {
  const { t } = c.var.browser;
  const faults: Faults = {};
  const read = (name: FieldName, type: ValueType<unknown>, text = given(name)): string => {
    const value = valueOrFault(type, text);
    if (!(value instanceof Fault)) return type.print(value);
    faults[name] = text === '' ? t('This is required.') : t(value.message);
    return '';
  };
  const outside = read('port', portRange);
  const inside = given('inside') && read('inside', portNumber);
  const host = read('device', hostAddress, addressesNamed(devices, given('device'))[0]);
  const lan = arrangement.subnets.filter(({ side, network }) => side === 'lan' && network);
  const isStray = lan.some(({ nat }) => nat) && !arrangement.hasNatRoute && !lan.some((subnet) => holds(subnet, host));
  const clash = clashOf(t, devices, given('device'));
  if (clash) {
    faults.device = clash;
  } else if (faults.device && /^[^\d]/.test(given('device')) && !given('device').includes(':')) {
    faults.device = t('No device of this name has a lease. Give its address.');
  } else if (arrangement.subnets.some(({ address }) => address === host)) {
    faults.device = t("This is the appliance's own address. Give the device's.");
  } else if (lan.some((subnet) => isNoHost(subnet, host))) {
    faults.device = t("This address stands for a whole network. Give the device's.");
  } else if (host && isStray) {
    faults.device = t('This address is not on your LAN, which is {networks}.', {
      networks: lan.map(({ network }) => network).join(', '),
    });
  }
  const protocols = (Object.hasOwn(PROTOCOLS, given('protocol')) ? given('protocol') : 'tcp').split(',');
  const [source, description] = [given('source'), given('description')];
  return {
    faults,
    protocols,
    outside,
    host,
    inside: inside && inside !== outside ? inside : undefined,
    source,
    description,
  };
}

async function add(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const fields = await posted(c);
  const given = (name: FieldName) => fields(name).trim();
  const { arrangement, devices } = await surroundings(c);
  const { faults, ...wanted } = readForward(c, given, arrangement, devices);
  if (Object.keys(faults).length > 0) return forwardPage(c, given, faults);
  const forward: Forward = { ...wanted, name: await freeName(c, [PREFIX, wanted.outside], 'filter', 'portmap') };
  const planned = await plan(c, forward, arrangement);
  if ('takenBy' in planned) {
    return forwardPage(c, given, {
      port: t('The port map {name} already sends this port on.', { name: planned.takenBy }),
    });
  }
  const { host, outside: port } = forward;
  const lease = devices.get(host);
  const reserving = given('reserve') && lease?.mac && !lease.reserved ? [reservation(lease, 'add')] : [];
  const [address, device] = [frontDoor(arrangement, host), lease?.name ?? host];
  return submit(c, {
    changes: [...planned.changes, ...reserving],
    back: '/forward',
    done:
      address && isBehindNat(arrangement, host)
        ? t('Port {port} of {address} now goes to {device}.', { port, address, device })
        : t('Port {port} now reaches {device}.', { port, device }),
    onFault: (outcome) => forwardPage(c, given, faultsByField(c, outcome, ['source', 'description'])),
  });
}

async function remove(c: PageContext): Promise<Response> {
  const name = (await posted(c))('name');
  const kinds = (await c.var.visit.desk.read({ kind: 'portmap', name })) ? ['filter', 'portmap'] : ['filter'];
  return submit(c, {
    changes: kinds.map((kind): Change => ({ does: 'delete', kind, name })),
    back: '/forward',
    done: c.var.browser.t('The port is no longer forwarded. Sessions that are open go on.'),
  });
}

export const forward = new Hono<WebEnv>()
  .use('/forward/*', needs('edit', 'filters', 'routes'))
  .get('/forward', (c) =>
    forwardPage(c, (name) => (name === 'reserve' ? 'on' : name === 'port' ? c.req.query(name) : undefined)),
  )
  .post('/forward', add)
  .post('/forward/remove', remove);
