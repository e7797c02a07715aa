/** A commit that is undone unless the user keeps it. */

import { Hono } from 'hono';
import type { WebEnv } from '../visit.ts';
import { type PageContext, postButton } from './components.ts';
import { icon } from './icons.ts';
import { type Content, html } from './markup.ts';
import { notify } from './notices.ts';
import { localPath } from './paths.ts';

export const TRIAL_MS = 90_000;

export function trialBanner(c: PageContext, back = c.req.method === 'GET' ? localPath(c.req.path) : '/'): Content {
  const { undoInMs, mayEditSomething, editAreas } = c.var.visit.standing;
  if (undoInMs === undefined) return undefined;
  const { t } = c.var.browser;
  const seconds = Math.ceil(undoInMs / 1000);
  return html`<section class="trial" data-back="${back}" aria-label="${t('A change is on trial')}">${icon('clock')}
<p><strong>${t('A change is on trial')}</strong> ${t('Unless you keep it, it is undone in:')}
<b role="timer" data-countdown="${undoInMs}">${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}</b></p>
<div class="actions">${mayEditSomething && postButton(c, t('Keep'), '/trial/keep', { back }, { style: 'primary', icon: 'check' })}
${editAreas.includes('backup') && postButton(c, t('Undo now'), '/trial/undo', { back }, { icon: 'undo' })}</div></section>`;
}

async function settle(c: PageContext, words: string, done: string): Promise<Response> {
  const { desk, standing } = c.var.visit;
  if (standing.undoInMs === undefined) {
    notify(c, {
      tone: 'warn',
      text: c.var.browser.t('The trial is already over. Check whether the change is still there.'),
    });
  } else {
    const { state, errors } = await desk.run({ words });
    notify(c, state === 'done' ? { tone: 'good', text: done } : { tone: 'bad', text: errors.join(' ') });
  }
  return c.redirect(localPath((await c.req.parseBody()).back), 303);
}

export const trial = new Hono<WebEnv>()
  .post('/keep', (c) => settle(c, 'confirm', c.var.browser.t('The change is kept.')))
  .post('/undo', (c) => settle(c, 'configure revert now', c.var.browser.t('The change is undone.')));
