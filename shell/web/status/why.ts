/** "Why was this blocked?": `trace`, as a form. */

import { Hono } from 'hono';
import type { Verdict } from '../../../os/features/log/lines.ts';
import type { StepName } from '../../../os/features/trace/steps.ts';
import type { Trace } from '../../../os/features/trace/trace.ts';
import { parseIp } from '../../../os/wire/address.ts';
import type { EntryName } from '../../tree/desk/desk.ts';
import { formats, needs, perform } from '../pages/asking.ts';
import {
  button,
  callout,
  card,
  empty,
  field,
  folded,
  hidden,
  type PageContext,
  shellLines,
  twoLines,
} from '../pages/components.ts';
import { addressesNamed, clashOf, type Devices, deviceList, devicesOf } from '../pages/devices.ts';
import { page } from '../pages/layout.ts';
import { attributes, type Content, html } from '../pages/markup.ts';
import { entryPath } from '../pages/paths.ts';
import { menuField } from '../pages/short-forms.ts';
import { allowButton } from '../tasks/allow.ts';
import type { WebEnv } from '../visit.ts';
import { hasPorts } from '../words/traffic.ts';
import { phrase } from '../words/translate.ts';

const USUAL_SOURCE_PORT = '49152';

const STEPS: Readonly<Record<StepName, string>> = {
  kind: phrase('Arrival'),
  route: phrase('Route'),
  portmap: phrase('Port map'),
  filter: phrase('Filter'),
  nat: phrase('NAT'),
  lane: phrase('Lane'),
  check: phrase('Dropped'),
  withheld: phrase('Withheld'),
};

const RESULTS: Readonly<Record<Trace['result'], string>> = {
  allow: phrase('This is allowed.'),
  drop: phrase('This is blocked, and the sender is told nothing.'),
  reject: phrase('This is blocked, and the sender is told so.'),
  bounce: phrase('This is blocked, though it seems to the sender to be accepted.'),
};

type Faults = Partial<Record<'source' | 'target' | 'port' | 'other', string>>;

export function whyPath({ from, protocol, source, sourcePort, target, targetPort, icmpType }: Verdict): string {
  const ports = hasPorts(protocol) && { port: String(targetPort), sourcePort: String(sourcePort) };
  const type = icmpType !== undefined && { icmpType: String(icmpType) };
  return `/why?${new URLSearchParams({ from, protocol, source, target, ...ports, ...type })}`;
}

function question(c: PageContext, devices: Devices, faults: Faults): Content {
  const { t } = c.var.browser;
  const query = c.req.query();
  const choice = (name: string, label: string, usual: Readonly<Record<string, string>>) =>
    menuField({ name, label, value: query[name] }, Object.entries(usual));
  const text = (name: keyof Faults, label: string, input = {}) =>
    field({ name, label, value: query[name], error: faults[name], input: { autocomplete: 'off', ...input } });
  const address = { required: true, list: 'devices' };
  return html`<form class="stacked" action="/why">${hidden({ sourcePort: query.sourcePort, icmpType: query.icmpType })}
${choice('from', t('It comes from'), { wan: t('The internet (WAN)'), lan: t('Your network (LAN)'), self: t('This appliance') })}
<div class="pair">${text('source', t("Sender's address"), address)}${text('target', t('Address called'), address)}</div>
<div class="pair">${choice('protocol', t('Protocol'), { tcp: 'TCP', udp: 'UDP', icmp: t('Ping (ICMP)') })}${text('port', t('Port called'))}</div>
${deviceList(devices)}${button(t('Explain'), { style: 'primary' })}</form>`;
}

/** Returns the words after `trace`. */
function wordsAsked(c: PageContext, devices: Devices, faults: Faults): string {
  const { t } = c.var.browser;
  const given = (name: string) => (c.req.query(name) ?? '').trim();
  const [source, target] = (['source', 'target'] as const).map((name) => {
    const address = addressesNamed(devices, given(name))[0] ?? given(name);
    const clash = clashOf(t, devices, given(name));
    if (clash) faults[name] = clash;
    else if (parseIp(address) === undefined) faults[name] = t('Give an address, such as 192.168.1.10.');
    return address;
  });
  const protocol = given('protocol') || 'tcp';
  if (hasPorts(protocol) && !given('port')) faults.port = t('This is required.');
  const ends = hasPorts(protocol)
    ? [source, given('sourcePort') || USUAL_SOURCE_PORT, target, given('port')]
    : [source, target];
  const type = protocol.startsWith('icmp') && given('icmpType') ? ['icmp-type', given('icmpType')] : [];
  return ['from', given('from') || 'wan', protocol, ...ends, ...type].join(' ');
}

function answer(c: PageContext, trace: Trace, words: string): Content {
  const { t } = c.var.browser;
  const { packet, judged, notes, steps, nearMisses, result } = trace;
  const said = (text: string) => formats(c).addresses(t(text));
  const isAllowed = result === 'allow';
  const link = (entry: EntryName) => html`<a href="${entryPath(entry)}">${entry.name || entry.kind}</a>`;
  const decisive = steps.findLast(({ step }) => step === 'filter' || step === 'check');
  const items = steps.map(
    (one) =>
      html`<li${attributes({ class: one === decisive && (isAllowed ? 'good' : 'bad') })}>${twoLines([html`<b>${t(STEPS[one.step])}</b>`, one.entry && [' · ', link(one.entry)]], said(one.text))}</li>`,
  );
  const misses = nearMisses.map(({ filter, action, text }) => {
    const but =
      action === 'allow'
        ? t('It would allow this, but {reason}.', { reason: said(text) })
        : t('It would block this, but {reason}.', { reason: said(text) });
    return html`<li>${twoLines(link({ kind: 'filter', name: filter }), but)}</li>`;
  });
  const refused = !isAllowed &&
    decisive?.step === 'filter' &&
    judged && { ...packet, ...judged, filter: decisive.entry?.name ?? '' };
  const allow =
    refused && allowButton(c, refused, `/why${new URL(c.req.url).search}`, { style: 'primary', small: true });
  return html`<div class="stack">${callout(isAllowed ? 'good' : 'bad', html`<div class="spread"><b>${t(RESULTS[result])}</b>${allow}</div>`)}
${notes.map((note) => callout('info', said(note)))}<ol class="steps">${items}</ol>
${misses.length > 0 && html`<div><h3>${t('Filters that nearly matched')}</h3><ul class="rows">${misses}</ul></div>`}
${folded(t('The same in the shell'), shellLines([`trace ${words}`]))}</div>`;
}

async function explain(c: PageContext, devices: Devices, faults: Faults): Promise<Content> {
  const argument = wordsAsked(c, devices, faults);
  if (Object.keys(faults).length > 0) return undefined;
  const { data, errors } = await perform(c, { words: 'trace', argument });
  if (data) return answer(c, data as Trace, argument);
  faults.other = errors.map((error) => c.var.browser.t(error)).join(' ');
  return callout('bad', faults.other);
}

export const why = new Hono<WebEnv>().get('/why', needs('view', 'diagnostics'), async (c) => {
  const { t } = c.var.browser;
  const devices = await devicesOf(c);
  const faults: Faults = {};
  const explained = c.req.query('source') !== undefined && (await explain(c, devices, faults));
  const hint = empty(
    t('Describe a connection, or choose "Why?" beside a blocked line of the log.'),
    html`<a href="/log?topic=traffic">${t('Log')}</a>`,
  );
  const cards = [
    card({ title: t('The connection'), body: question(c, devices, faults) }),
    card({ title: t('What the appliance does with it'), body: explained || hint }),
  ];
  return page(c, {
    title: t('Why was this blocked?'),
    lead: t('See each step by which the appliance would decide a connection now. Nothing is sent.'),
    status: Object.keys(faults).length > 0 ? 422 : 200,
    body: html`<div class="columns beside">${explained ? cards.reverse() : cards}</div>`,
  });
});
