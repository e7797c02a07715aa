/** How any page changes the configuration: at once, or after a review. */

import { randomUUID } from 'node:crypto';
import { Hono } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Impact } from '../../../os/features/analysis/impact-lines.ts';
import type { Change, ChangeOutcome, Progress } from '../../tree/desk/desk.ts';
import type { Translate, WebEnv } from '../visit.ts';
import { phrase } from '../words/translate.ts';
import {
  badge,
  button,
  callout,
  card,
  folded,
  form,
  linkButton,
  type PageContext,
  shellLines,
  type Tone,
} from './components.ts';
import { describeChanges } from './entries/changes.ts';
import { errorPage } from './errors.ts';
import { page } from './layout.ts';
import { type Content, html } from './markup.ts';
import { notify } from './notices.ts';
import { Shelf } from './shelf.ts';
import { TRIAL_MS } from './trial.ts';

export interface Proposal {
  readonly changes: readonly Change[];
  /** Where the user goes afterwards. */
  readonly back: string;
  /** Shows what the changes would do, and waits for "Apply". */
  readonly review?: boolean | 'if-traffic-changes';
  /** The review's title. */
  readonly title?: string;
  /** The form as it was filled in, to which a review can go back. */
  readonly again?: string;
  /** The notice of success. */
  readonly done?: string;
  /** Shows the form again, with the faults. Without it they become notices on `back`. */
  readonly onFault?: (outcome: ChangeOutcome) => Response | Promise<Response>;
}

const IMPACT_WAIT_MS = 10_000;

/** How the lines of `show impact` begin. */
const IMPACT_TONES = new Map<string, Tone>([
  [phrase('Now allowed'), 'good'],
  [phrase('Now refused'), 'bad'],
  [phrase('Now dropped'), 'bad'],
  [phrase('Now rejected'), 'bad'],
  [phrase('Now bounced'), 'bad'],
  [phrase('Now routed'), 'info'],
  [phrase('Now translated'), 'info'],
  [phrase('The commit would be refused'), 'bad'],
]);

const awaitingReview = new Shelf<Proposal>('reviews');

export function statusOf({ state }: ChangeOutcome): ContentfulStatusCode {
  return state === 'conflict' ? 409 : state === 'forbidden' ? 403 : state === 'missing' ? 404 : 422;
}

/** A preview is refused only for a broken assertion, and its impact shows what breaks it. */
function isWorthReview({ state }: ChangeOutcome): boolean {
  return state === 'ready' || state === 'refused';
}

function fail(
  c: PageContext,
  { back, again, onFault }: Proposal,
  outcome: ChangeOutcome,
): Response | Promise<Response> {
  if (onFault) return onFault(outcome);
  for (const { message } of outcome.faults) notify(c, { tone: 'bad', text: c.var.browser.t(message) });
  return c.redirect(again ?? back, 303);
}

/** It is the answer itself, as the browser may no longer be able to follow a redirection. */
function trialPage(c: PageContext, back: string, undoInMs: number): Promise<Response> {
  const {
    browser: { t },
    visit,
  } = c.var;
  c.set('visit', { ...visit, standing: { ...visit.standing, undoInMs } });
  const steps = [
    t('Press "Keep". If that works, you can still reach the appliance, and the change stays.'),
    t("If you changed the appliance's address or port, open the new one and keep the change there."),
    t('If you cannot get through, just wait. The change undoes itself, and this page comes back.'),
  ];
  return page(c, {
    title: t('Can you still reach the appliance?'),
    lead: t('This change might cut you off, so it is only on trial.'),
    body: card({ body: html`<ul class="stack advice">${steps.map((step) => html`<li>${step}</li>`)}</ul>` }),
    afterTrial: back,
  });
}

/** `show impact`, stopped if it takes too long. Nothing for a user who may not run it. */
async function askImpact(
  c: PageContext,
  draft: readonly Change[],
  want: 'text' | 'data',
): Promise<Progress | undefined> {
  const { desk } = c.var.visit;
  const progress = await desk.run({ words: 'show impact', want, draft, waitMs: IMPACT_WAIT_MS });
  if (progress.state === 'running') await desk.stop({ job: progress.job });
  return progress.state === 'forbidden' || progress.state === 'missing' ? undefined : progress;
}

/** A draft with faults has no impact, and its commit tells of them. */
async function mayChangeTraffic(c: PageContext, draft: readonly Change[]): Promise<boolean> {
  const progress = await askImpact(c, draft, 'data');
  const impact = progress?.data as Impact | undefined;
  return progress?.state === 'running' || (impact !== undefined && (impact.changed || !impact.proved));
}

export async function submit(c: PageContext, proposal: Proposal): Promise<Response> {
  const { browser, visit } = c.var;
  const { changes, back, title, again, done } = proposal;
  const review = proposal.review === 'if-traffic-changes' ? await mayChangeTraffic(c, changes) : proposal.review;
  const submission = { changes, ifRiskyConfirmWithinMs: TRIAL_MS };
  const outcome = await (review ? visit.desk.preview(submission) : visit.desk.commit(submission));
  if (review && isWorthReview(outcome)) {
    const id = randomUUID();
    awaitingReview.put(c, id, { changes, back, title, again, done });
    return c.redirect(`/review/${id}`, 303);
  }
  if (outcome.state === 'unchanged') notify(c, { tone: 'info', text: browser.t('Nothing was changed.') });
  else if (outcome.state !== 'committed') return fail(c, proposal, outcome);
  else notify(c, { tone: 'good', text: done ?? browser.t('The change is saved and in use.'), lines: outcome.lines });
  for (const text of outcome.warnings) notify(c, { tone: 'warn', text: browser.t(text) });
  const { undoInMs } = outcome;
  return undoInMs !== undefined && visit.standing.undoInMs === undefined
    ? trialPage(c, back, undoInMs)
    : c.redirect(back, 303);
}

/** An indented line belongs to the one before. */
function impactLine(line: string, t: Translate): Content {
  const [lead, rest] = line.split(/:(.*)/);
  const count = /^(\S+) live sessions? would be refused/.exec(line)?.[1];
  if (line.startsWith(' ')) return html`<p class="muted mono">${line}</p>`;
  if (count) {
    return html`<p>${t('{count} open session would be refused, but goes on until you end it under Sessions.|{count} open sessions would be refused, but go on until you end them under Sessions.', { count })}</p>`;
  }
  const tone = IMPACT_TONES.get(lead);
  return html`<p>${tone ? [badge(t(lead), tone), rest] : t(line)}</p>`;
}

async function impactOf(c: PageContext, draft: readonly Change[]): Promise<Content> {
  const { t } = c.var.browser;
  const progress = await askImpact(c, draft, 'text');
  if (!progress) return undefined;
  const { state, lines, errors } = progress;
  const told =
    state === 'running' ? [t('Working this out takes too long, so it is not known.')] : [...lines, ...errors];
  return card({
    title: t('What it does to traffic'),
    body: html`<div class="stack">${told.map((line) => impactLine(line, t))}</div>`,
  });
}

async function reviewPage(c: PageContext, proposal: Proposal): Promise<Response> {
  const { t } = c.var.browser;
  const { changes, back, title, again } = proposal;
  const outcome = await c.var.visit.desk.preview({ changes, ifRiskyConfirmWithinMs: TRIAL_MS });
  if (outcome.state === 'unchanged') return submit(c, { ...proposal, review: true });
  if (!isWorthReview(outcome)) return fail(c, proposal, outcome);
  const buttons = html`${button(t('Apply'), { style: 'primary', icon: 'check' })}${again && linkButton(t('Edit again'), again)}${linkButton(t('Cancel'), back, { style: 'quiet' })}`;
  return page(c, {
    title: title ?? t('Review the change'),
    lead: t('Nothing has changed yet.'),
    body: [
      outcome.warnings.map((text) => callout('warn', t(text))),
      await describeChanges(c, changes),
      await impactOf(c, changes),
      card({
        title: t('The same in the shell'),
        body: html`<div class="stack">${shellLines(outcome.lines)}${folded(t('The difference, line by line'), shellLines(outcome.diff, true))}</div>`,
      }),
      form(c, c.req.path, buttons, { class: 'actions form-end' }),
    ],
  });
}

export const reviews = new Hono<WebEnv>().on(['GET', 'POST'], '/:id', (c) => {
  const { browser } = c.var;
  const id = c.req.param('id');
  const proposal = awaitingReview.get(c, id);
  if (!proposal) return errorPage(c, 404, browser.t('This review is over: it was applied, or your login has ended.'));
  if (c.req.method !== 'POST') return reviewPage(c, proposal);
  awaitingReview.remove(c, id);
  return submit(c, proposal);
});
