/** The countdown that every page has while a commit is on trial. */
import { type PageContext, postButton } from './components.ts';
import { icon } from './icons.ts';
import { type Content, html } from './markup.ts';
import { localPath } from './paths.ts';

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
