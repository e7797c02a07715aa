/** A commit that is undone unless the user keeps it. */

import { Hono } from 'hono';
import type { WebEnv } from '../visit.ts';
import { perform, posted, report } from './asking.ts';
import type { PageContext } from './components.ts';
import { notify } from './notices.ts';
import { localPath } from './paths.ts';

export const TRIAL_MS = 90_000;

async function settle(c: PageContext, words: string, done: string): Promise<Response> {
  if (c.var.visit.standing.undoInMs === undefined) {
    notify(c, {
      tone: 'warn',
      text: c.var.browser.t('The trial is already over. Check whether the change is still there.'),
    });
  } else {
    report(c, await perform(c, { words }), done);
  }
  return c.redirect(localPath((await posted(c))('back')), 303);
}

export const trial = new Hono<WebEnv>()
  .post('/keep', (c) => settle(c, 'confirm', c.var.browser.t('The change is kept.')))
  .post('/undo', (c) => settle(c, 'configure revert now', c.var.browser.t('The change is undone.')));
