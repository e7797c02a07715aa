/** How any page changes the configuration: at once, or after a review. */

import { randomUUID } from 'node:crypto';
import { Hono } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Change, ChangeOutcome, Progress } from '../../tree/desk/desk.ts';
import type { WebEnv } from '../visit.ts';
import { button, callout, card, folded, form, linkButton, type PageContext, shellLines } from './components.ts';
import { describeChanges } from './entries/changes.ts';
import { errorPage } from './errors.ts';
import { askImpact, impactCard, mayChangeTraffic } from './impact.ts';
import { page } from './layout.ts';
import { html } from './markup.ts';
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

interface Review extends Proposal {
  /** What led to the review, for its first showing. With many filters each takes seconds to work out. */
  readonly found?: { readonly revision?: number; readonly outcome: ChangeOutcome; readonly impact?: Progress };
}

const awaitingReview = new Shelf<Review>('reviews');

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

export async function submit(c: PageContext, proposal: Proposal): Promise<Response> {
  const { browser, visit } = c.var;
  const { changes, back, title, again, done } = proposal;
  const impact = proposal.review === 'if-traffic-changes' ? await askImpact(c, changes) : undefined;
  const review = impact ? mayChangeTraffic(impact) : proposal.review;
  const submission = { changes, ifRiskyConfirmWithinMs: TRIAL_MS };
  const outcome = await (review ? visit.desk.preview(submission) : visit.desk.commit(submission));
  if (review && isWorthReview(outcome)) {
    const id = randomUUID();
    awaitingReview.put(c, id, {
      changes,
      back,
      title,
      again,
      done,
      found: { revision: visit.standing.revision, outcome, impact },
    });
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

async function reviewPage(c: PageContext, proposal: Proposal, found: Review['found']): Promise<Response> {
  const { t } = c.var.browser;
  const { changes, back, title, again } = proposal;
  const outcome = found?.outcome ?? (await c.var.visit.desk.preview({ changes }));
  if (outcome.state === 'unchanged') return submit(c, { ...proposal, review: true });
  if (!isWorthReview(outcome)) return fail(c, proposal, outcome);
  const buttons = html`${button(t('Apply'), { style: 'primary', icon: 'check' })}${again && linkButton(t('Edit again'), again)}${linkButton(t('Cancel'), back, { style: 'quiet' })}`;
  return page(c, {
    title: title ?? t('Review the change'),
    lead: t('Nothing has changed yet.'),
    body: [
      outcome.warnings.map((text) => callout('warn', t(text))),
      await describeChanges(c, changes),
      impactCard(c, found?.impact ?? (await askImpact(c, changes))),
      card({
        title: t('The same in the shell'),
        body: html`<div class="stack">${shellLines(outcome.lines)}${folded(t('The difference, line by line'), shellLines(outcome.diff, true))}</div>`,
      }),
      form(c, c.req.path, buttons, { class: 'actions form-end' }),
    ],
  });
}

export const reviews = new Hono<WebEnv>().on(['GET', 'POST'], '/:id', (c) => {
  const { browser, visit } = c.var;
  const id = c.req.param('id');
  const review = awaitingReview.get(c, id);
  if (!review) return errorPage(c, 404, browser.t('This review is over: it was applied, or your login has ended.'));
  const { found, ...proposal } = review;
  if (c.req.method === 'POST') {
    awaitingReview.remove(c, id);
    return submit(c, proposal);
  }
  awaitingReview.put(c, id, proposal);
  return reviewPage(c, proposal, found?.revision === visit.standing.revision ? found : undefined);
});
