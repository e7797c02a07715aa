/** Every page. */

import { Hono } from 'hono';
import { assets } from '../pages/assets.ts';
import { commandPages } from '../pages/commands/routes.ts';
import { entryPages } from '../pages/entries/routes.ts';
import { notFound } from '../pages/errors.ts';
import { login } from '../pages/login.ts';
import { reviews } from '../pages/submit.ts';
import { trial } from '../pages/trial.ts';
import { STATUS_PAGES } from '../status/routes.ts';
import { TASK_PAGES } from '../tasks/routes.ts';
import { UPKEEP_PAGES } from '../upkeep/routes.ts';
import type { WebEnv } from '../visit.ts';

export const pages = new Hono<WebEnv>()
  .route('/', assets)
  .route('/', login)
  .route('/config', entryPages)
  .route('/commands', commandPages)
  .route('/trial', trial)
  .route('/review', reviews);
for (const part of [...STATUS_PAGES, ...TASK_PAGES, ...UPKEEP_PAGES]) pages.route('/', part);
pages.all('*', notFound);
