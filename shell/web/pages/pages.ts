/** Every page. */
import { Hono } from 'hono';
import { live } from '../live/live.ts';
import type { WebEnv } from '../visit.ts';
import { assets } from './assets.ts';
import { commandPages } from './commands/routes.ts';
import { entryPages } from './entries/routes.ts';
import { notFound } from './errors.ts';
import { login } from './login.ts';
import { reviews } from './submit.ts';
import { trial } from './trial.ts';

export const pages = new Hono<WebEnv>()
  .route('/', assets)
  .route('/', login)
  .route('/config', entryPages)
  .route('/commands', commandPages)
  .route('/trial', trial)
  .route('/review', reviews)
  .route('/', live)
  .all('*', notFound);
