/** The history of the configuration, and going back in it. */

import { Hono } from 'hono';
import type { Cause } from '../../../os/config/store/revision-file.ts';
import { formats, mayEdit, needs, perform, posted, report, show } from '../pages/asking.ts';
import {
  badge,
  button,
  callout,
  card,
  empty,
  form,
  linkButton,
  type PageContext,
  shellLines,
  table,
  twoLines,
} from '../pages/components.ts';
import { notFound } from '../pages/errors.ts';
import { page } from '../pages/layout.ts';
import { type Content, html } from '../pages/markup.ts';
import { tickBox } from '../pages/short-forms.ts';
import type { WebEnv } from '../visit.ts';
import { phrase } from '../words/translate.ts';
import { replaceCarefully } from './replacing.ts';

const MOST_LINES = 2000;

const CAUSES: Readonly<Record<Cause, string>> = {
  start: phrase('Loaded at a start'),
  commit: phrase('Changed'),
  rollback: phrase('Rolled back'),
  restore: phrase('Restored from a file'),
  setup: phrase('Set up'),
  undo: phrase('A trial was undone'),
  'factory-reset': phrase('Factory reset'),
};

interface RevisionData {
  readonly back: number;
  readonly revision: number;
  readonly time: string;
  readonly user: string | null;
  readonly from: string | null;
  readonly cause: Cause;
  readonly unconfirmed: boolean;
}

async function allRevisions(c: PageContext): Promise<RevisionData[]> {
  return (await show<RevisionData[]>(c, 'revisions')) ?? [];
}

async function revisionAsked(c: PageContext): Promise<RevisionData | undefined> {
  return (await allRevisions(c)).find(({ revision }) => String(revision) === c.req.param('number'));
}

async function listPage(c: PageContext): Promise<Response> {
  const { t } = c.var.browser;
  const f = formats(c);
  const rows = (await allRevisions(c)).map(({ back, revision, time, user, from, cause, unconfirmed }) => [
    [
      html`<b>${revision}</b> `,
      back === 0 && (unconfirmed ? badge(t('On trial'), 'warn') : badge(t('In use'), 'good')),
    ],
    f.dateTime(time),
    t(CAUSES[cause]),
    twoLines(user ?? '–', f.addresses(from ?? '')),
    linkButton(t('Show changes'), `/revisions/${revision}`, { small: true }),
  ]);
  const columns = [t('Revision'), t('Time'), t('Cause'), t('By'), { title: t('Actions'), kind: 'actions' } as const];
  return page(c, {
    title: t('Revisions'),
    lead: t('Every change is kept, and you can go back to any of the last hundred.'),
    body: card({ body: table(columns, rows), flush: true }),
  });
}

async function difference(c: PageContext, words: string, revision: number): Promise<Content> {
  const { t } = c.var.browser;
  const { state, lines, data } = await perform(c, { words, argument: `revision ${revision}`, want: 'both' });
  if (state !== 'done') return empty(t('There is nothing to compare it with.'));
  if ((data as unknown[]).length === 0) return empty(t('There is no difference.'));
  const more = lines.length - MOST_LINES;
  return [
    shellLines(lines.slice(0, MOST_LINES), true),
    more > 0 &&
      html`<p class="help">${t('{count} more line is not shown.|{count} more lines are not shown.', { count: more })}</p>`,
  ];
}

async function revisionPage(
  c: PageContext,
  { back, revision, time, user, cause }: RevisionData,
  needsConsent = false,
): Promise<Response> {
  const { t } = c.var.browser;
  const [made, undone] = await Promise.all([
    difference(c, 'show revisions changes', revision),
    back > 0 && difference(c, 'show rollback', revision),
  ]);
  const rollBack = form(c, `/revisions/${revision}`, [
    needsConsent && tickBox('consent', t('Go on, and remove every password'), { required: true }),
    button(t('Go back to this revision'), { style: 'primary', icon: 'undo' }),
  ]);
  return page(c, {
    title: t('Revision {number}', { number: revision }),
    parent: { label: t('Revisions'), href: '/revisions' },
    lead: [t(CAUSES[cause]), formats(c).dateTime(time), user].filter(Boolean).join(' · '),
    actions: back === 0 && badge(t('In use'), 'good'),
    body: [
      needsConsent &&
        callout(
          'warn',
          t(
            'Nothing was changed yet. This revision has no password, so anyone on your LAN could change the appliance.',
          ),
        ),
      card({ title: t('What it changed'), body: made }),
      undone &&
        card({
          title: t('What going back to it would change now'),
          body: html`<div class="stack">${undone}${mayEdit(c, 'backup') && rollBack}</div>`,
        }),
    ],
  });
}

async function rollBack(c: PageContext, wanted: RevisionData): Promise<Response> {
  const answers = (await posted(c))('consent') ? ['yes'] : [];
  const progress = await replaceCarefully(c, (manner) =>
    c.var.visit.desk.run({ words: 'rollback', argument: `revision ${wanted.revision} ${manner}`, answers }),
  );
  if (progress.state === 'asking') return revisionPage(c, wanted, true);
  report(
    c,
    progress,
    c.var.browser.t('The settings of revision {number} are in use again.', { number: wanted.revision }),
    `rollback revision ${wanted.revision}`,
  );
  return c.redirect('/revisions', 303);
}

export const revisions = new Hono<WebEnv>()
  .use('/revisions/*', needs('view', 'backup'))
  .get('/revisions', listPage)
  .on(['GET', 'POST'], '/revisions/:number', async (c) => {
    const wanted = await revisionAsked(c);
    if (!wanted) return notFound(c);
    return c.req.method === 'POST' ? rollBack(c, wanted) : revisionPage(c, wanted);
  });
