/** Every page. */
import { Hono } from 'hono';
import { live } from './live/live.ts';
import { assets } from './pages/assets.ts';
import { commandPages } from './pages/commands/routes.ts';
import { entryPages } from './pages/entries/routes.ts';
import { notFound } from './pages/errors.ts';
import { login } from './pages/login.ts';
import { reviews } from './pages/submit.ts';
import { trial } from './pages/trial.ts';
import type { WebEnv } from './visit.ts';

export const pages = new Hono<WebEnv>()
  .route('/', assets)
  .route('/', login)
  .route('/config', entryPages)
  .route('/commands', commandPages)
  .route('/trial', trial)
  .route('/review', reviews)
  .route('/', live)
  .all('*', notFound);
