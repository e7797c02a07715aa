/** Installing another version, and watching that happen. */

import { Hono } from 'hono';
import type { Progress } from '../../tree/desk/desk.ts';
import { joined, runWithFile } from '../jobs.ts';
import { formats, mayEdit, needs, perform, posted, report } from '../pages/asking.ts';
import {
  badge,
  button,
  callout,
  card,
  field,
  form,
  linkButton,
  type PageContext,
  type Tone,
  table,
} from '../pages/components.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { notify } from '../pages/notices.ts';
import { upkeepParent } from '../pages/places.ts';
import { fragment, LEAVE, region } from '../pages/region.ts';
import { confirmationPage } from '../pages/short-forms.ts';
import type { WebEnv } from '../visit.ts';
import { phrase } from '../words/translate.ts';
import { restartingPage } from './restarting.ts';

const PROGRESS = '/upgrade/progress';
const KEY = 'upgrade';

const STATES: Readonly<Record<string, readonly [string, Tone]>> = {
  good: [phrase('Works'), 'good'],
  trial: [phrase('On trial'), 'warn'],
  empty: [phrase('Empty'), 'plain'],
};

interface SlotData {
  readonly slot: string;
  readonly running: boolean;
  readonly state: string;
  readonly version?: string;
  readonly built?: string;
  readonly cause?: string;
}

function slotTable(c: PageContext, slots: readonly SlotData[]): Content {
  const { t } = c.var.browser;
  const revert = linkButton(t('Restart into this version'), '/upgrade/revert', { small: true });
  return table(
    [t('Slot'), t('Version'), t('Built'), t('State'), { title: t('Actions'), kind: 'actions' }],
    slots.map(({ slot, running, state, version, built, cause }) => {
      const [label, tone] = STATES[state] ?? [phrase('Failed'), 'bad'];
      return [
        [slot.toUpperCase(), ' ', running && badge(t('In use'), 'info')],
        version,
        built && formats(c).dateTime(built),
        [badge(t(label), tone), cause && ` ${t(cause)}`],
        !running && state === 'good' && mayEdit(c, 'upgrade') && revert,
      ];
    }),
  );
}

function installers(c: PageContext): Content {
  const { t } = c.var.browser;
  const install = html`<div class="actions">${button(t('Install and restart'), { style: 'primary' })}</div>`;
  const byFile = [
    field({
      name: 'file',
      label: t('Upgrade file'),
      help: t('Its name is usually ashlar.upgrade.'),
      input: { type: 'file', required: true },
    }),
    html`<progress value="0" aria-label="${t('Sent so far')}" hidden></progress>
<p class="error" role="alert" hidden>${t('The file did not arrive whole, or was refused. Nothing was changed.')}</p>`,
    install,
  ];
  const byUrl = [
    field({
      name: 'url',
      label: t('Web address'),
      help: t('The appliance fetches the file itself.'),
      input: { type: 'url', required: true },
    }),
    install,
  ];
  return html`<div class="columns beside">
${card({ title: t('From this device'), body: form(c, '/upgrade/file', byFile, { class: 'stacked', enctype: 'multipart/form-data', 'data-progress': PROGRESS }) })}
${card({ title: t('From the internet'), body: form(c, '/upgrade/url', byUrl, { class: 'stacked' }) })}</div>`;
}

async function upgradePage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const { data, errors } = await perform(c, { words: 'show upgrade' });
  return page(c, {
    title: t('Upgrade'),
    parent: upkeepParent(t),
    lead: t(
      'A new version is written beside the one in use. If it does not come up well, the old one returns by itself.',
    ),
    body: data
      ? [card({ body: slotTable(c, data as SlotData[]), flush: true }), mayEdit(c, 'upgrade') && installers(c)]
      : errors.map((error) => callout('info', t(error))),
  });
}

function revertPage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const about = {
    title: t('Restart into this version'),
    parent: { label: t('Upgrade'), href: '/upgrade' },
    lead: t(
      'The other version comes back with the settings and passwords that it last had. An API token that was revoked stays so.',
    ),
  };
  return confirmationPage(c, about, t('Restart now'));
}

function begin(c: PageContext, progress: Progress): Response {
  c.var.visit.memory.set(KEY, progress);
  // A script that followed the redirect would use up the notices.
  return c.req.header('accept') === 'text/plain' ? c.body(null, 204) : c.redirect(PROGRESS, 303);
}

async function latest(c: PageContext, waitMs: number): Promise<Progress | undefined> {
  const { desk, memory } = c.var.visit;
  const known = memory.get(KEY) as Progress | undefined;
  if (known?.state !== 'running') return known;
  const progress = joined(known, await desk.follow({ job: known.job, waitMs }));
  memory.set(KEY, progress);
  return progress;
}

function meter(c: PageContext, { lines, state }: Progress): Content {
  const { t } = c.var.browser;
  const isShare = (line = '') => /^\d+%$/.test(line);
  const share = isShare(lines.at(-1)) && html` value="${Number.parseInt(lines[lines.length - 1], 10)}"`;
  const doing =
    state === 'done' ? t('Restarting') : t(lines.findLast((line) => !isShare(line)) ?? phrase('Fetching the file.'));
  return html`<div class="stack waiting"><p>${doing}</p><progress max="100"${share} aria-label="${t('Upgrade')}"></progress></div>`;
}

async function progressPage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const progress = await latest(c, 0);
  if (progress?.state === 'running') {
    return page(c, {
      title: t('Upgrade'),
      parent: upkeepParent(t),
      lead: t('Keep this page open, and leave the power on.'),
      head: html`<noscript><meta http-equiv="refresh" content="3"></noscript>`,
      body: card({
        body: region(c, { path: '/live/upgrade', everyMs: 250, leadsTo: PROGRESS, isVital: true }, meter(c, progress)),
      }),
    });
  }
  c.var.visit.memory.delete(KEY);
  if (progress?.state === 'done')
    return restartingPage(c, t('The appliance is starting the other version. This takes a minute or two.'));
  if (progress) report(c, progress, '');
  return c.redirect('/upgrade', 303);
}

async function byFile(c: PageContext): Promise<Response> {
  const { upload, visit, browser } = c.var;
  if (upload?.file) return begin(c, await runWithFile(visit.desk, { words: 'upgrade', waitMs: 0 }, upload.file.pieces));
  notify(c, { tone: 'bad', text: browser.t('Choose a file first.') });
  return c.redirect('/upgrade', 303);
}

const editing = needs('edit', 'upgrade');

export const upgrade = new Hono<WebEnv>()
  .get('/upgrade', needs('view', 'upgrade'), upgradePage)
  .post('/upgrade/file', editing, byFile)
  .post('/upgrade/url', editing, async (c) =>
    begin(c, await c.var.visit.desk.run({ words: 'upgrade', argument: (await posted(c))('url'), waitMs: 0 })),
  )
  .get('/upgrade/revert', editing, revertPage)
  .post('/upgrade/revert', editing, async (c) => begin(c, await c.var.visit.desk.run({ words: 'upgrade revert' })))
  .get(PROGRESS, editing, progressPage)
  .get('/live/upgrade', editing, async (c) => {
    const progress = await latest(c, 2000);
    // The box may be gone before another page could be fetched, so this one stays until the login is forgotten.
    return progress?.state === 'running' || progress?.state === 'done'
      ? fragment(c, meter(c, progress))
      : c.body(null, LEAVE);
  });
