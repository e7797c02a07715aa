/** The log as it grows, and letting through what one of its lines says was refused. */

import { Hono } from 'hono';
import type { LineData } from '../../../os/features/log/commands.ts';
import type { LogKind, Verdict } from '../../../os/features/log/lines.ts';
import { act, formats, mayEdit, needs, show } from '../pages/asking.ts';
import {
  badge,
  card,
  empty,
  linkButton,
  type PageContext,
  searchBox,
  type Tone,
  twoLines,
} from '../pages/components.ts';
import { type Devices, devicesOf } from '../pages/devices.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { fragment, pauseButton, region } from '../pages/region.ts';
import { confirmationPage, tabs } from '../pages/short-forms.ts';
import { allowButton } from '../tasks/allow.ts';
import type { WebEnv } from '../visit.ts';
import { hasPorts, serviceName, sideName } from '../words/traffic.ts';
import { phrase } from '../words/translate.ts';
import { whyPath } from './why.ts';

const USUAL_LINES = 100;
const MOST_LINES = 1000;

const KINDS: Readonly<Record<LogKind, readonly [string, Tone]>> = {
  event: [phrase('Event'), 'plain'],
  alert: [phrase('Alert'), 'bad'],
  debug: [phrase('Debug'), 'plain'],
  config: [phrase('Change'), 'info'],
  filter: [phrase('Filter'), 'plain'],
  'login-ok': [phrase('Login'), 'plain'],
  'login-bad': [phrase('Failed login'), 'warn'],
  'dhcp-ok': [phrase('DHCP'), 'plain'],
  'dhcp-bad': [phrase('DHCP'), 'warn'],
  'ping-scan': [phrase('Ping scan'), 'info'],
  'large-session': [phrase('Large session'), 'plain'],
};

/** The word that the lines of each tab hold. */
const TOPICS: Readonly<Record<string, string>> = { all: '', traffic: 'filter:', changes: 'config:', logins: 'login-' };

function topicAsked(c: PageContext): string {
  const topic = c.req.query('topic') ?? '';
  return Object.hasOwn(TOPICS, topic) ? topic : 'all';
}

type Run = LineData & { repeats: number };

const SAME_IN_A_RUN = [
  'targetPort',
  'source',
  'target',
  'protocol',
  'icmpType',
  'from',
  'to',
  'filter',
  'action',
] as const;

/** Newest first. A sender's tries in a row are one line, whichever ports they came from. */
function runsOf(lines: readonly LineData[]): Run[] {
  const runs: Run[] = [];
  for (const line of lines.toReversed()) {
    const [run, { verdict }] = [runs.at(-1), line];
    if (run && verdict && SAME_IN_A_RUN.every((key) => verdict[key] === run.verdict?.[key])) run.repeats++;
    else runs.push({ ...line, repeats: 1 });
  }
  return runs;
}

function describe(c: PageContext, verdict: Verdict, repeats: number, devices: Devices): Content {
  const { t } = c.var.browser;
  const { filter, from, source, to, target, protocol, targetPort } = verdict;
  const who = (side: string, address: string) =>
    side === 'self' ? sideName(t, side) : (devices.get(address)?.name ?? formats(c).addresses(address));
  const port = hasPorts(protocol) ? targetPort : undefined;
  const what = [port && serviceName(t, port), [protocol.toUpperCase(), port].join('\u00a0').trim()].filter(Boolean);
  return twoLines(`${who(from, source)} → ${who(to, target)} · ${what.join(', ')}`, [
    `${sideName(t, from)} · ${filter}`,
    repeats > 1 && ` · ${t('{repeats} times', { repeats })}`,
  ]);
}

function entry(c: PageContext, { time, kind, text, verdict, repeats }: Run, devices: Devices, today: string): Content {
  const { t } = c.var.browser;
  const f = formats(c);
  const isRefusal = verdict !== undefined && verdict.action !== 'allow';
  const [label, tone] = KINDS[kind];
  const mark = !verdict ? badge(t(label), tone) : isRefusal ? badge(t('Blocked'), 'bad') : badge(t('Allowed'), 'good');
  const remedies = isRefusal && [
    linkButton(t('Why?'), whyPath(verdict), { small: true, style: 'quiet' }),
    allowButton(c, verdict, '/log', { small: true }),
  ];
  const date = f.date(time);
  return html`<li><time datetime="${time}">${date !== today && html`<small>${date}</small> `}${f.time(time)}</time><span>${mark}</span>
<p${verdict && html` title="${text}"`}>${verdict ? describe(c, verdict, repeats, devices) : f.addresses(t(text))}</p>${remedies && html`<div class="actions cell-actions">${remedies}</div>`}</li>`;
}

async function listing(c: PageContext): Promise<Content> {
  const { t } = c.var.browser;
  const most = c.req.query('more') === undefined ? USUAL_LINES : MOST_LINES;
  const search = `${TOPICS[topicAsked(c)]} ${c.req.query('search') ?? ''}`.replace(/[\s\p{C}]+/gu, ' ').trim();
  const matching = search && `matching "${search.replace(/["\\]/g, '\\$&')}"`;
  const [lines = [], devices] = await Promise.all([
    show<LineData[]>(c, 'log', `last ${most} ${matching}`),
    devicesOf(c),
  ]);
  if (lines.length === 0) return empty(search ? t('No line matches.') : t('The log is empty.'));
  const more = linkButton(t('Show older lines'), `?${new URLSearchParams({ ...c.req.query(), more: '' })}`, {
    small: true,
  });
  const today = formats(c).date(c.var.visit.standing.now);
  return html`<ol class="log">${runsOf(lines).map((run) => entry(c, run, devices, today))}</ol>
${lines.length === USUAL_LINES && most === USUAL_LINES && html`<div class="paging">${more}</div>`}`;
}

const viewing = needs('view', 'diagnostics');

export const log = new Hono<WebEnv>()
  .get('/log', viewing, async (c) => {
    const { t } = c.var.browser;
    const topic = topicAsked(c);
    const topics = { all: t('All'), traffic: t('Traffic'), changes: t('Changes'), logins: t('Logins') };
    const everyMs = c.req.query('more') === undefined ? 2000 : 20_000;
    return page(c, {
      title: t('Log'),
      lead: t('What has happened, newest first.'),
      actions: [mayEdit(c, 'diagnostics') && linkButton(t('Clear the log'), '/log/clear'), pauseButton(c)],
      body: [
        html`<div class="spread">${searchBox(c, t('Search the log'), { topic })}${tabs(c, 'topic', topic, topics)}</div>`,
        card({ body: region(c, { path: '/live/log', everyMs }, await listing(c)), flush: true }),
      ],
    });
  })
  .get('/live/log', viewing, (c) => fragment(c, listing(c)))
  .get('/log/clear', needs('edit', 'diagnostics'), (c) => {
    const { t } = c.var.browser;
    const about = {
      title: t('Clear the log'),
      parent: { label: t('Log'), href: '/log' },
      lead: t('This erases every line that you may view. It cannot be undone.'),
    };
    return confirmationPage(c, about, t('Clear the log'), { style: 'danger', icon: 'bin' });
  })
  .post('/log/clear', (c) => act(c, { words: 'clear log' }, c.var.browser.t('The log is cleared.'), '/log'));
