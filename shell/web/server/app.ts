/** The guards that every request passes, in their order, and what lies behind them. */

import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { LinkClosed } from '../../../os/services/link.ts';
import { type Log, placeOf } from '../../../os/services/service.ts';
import { LOGGED_OUT } from '../../tree/conversation.ts';
import { api } from '../api/api.ts';
import type { Exchange, ServerEnv } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import type { WebEnv } from '../visit.ts';
import type { Speaker } from '../words/speaker.ts';
import { phrase } from '../words/translate.ts';
import { takeBody } from './bodies.ts';
import { compress } from './compression.ts';
import { checkFormToken, protectAnswer, refuseStrangers } from './cross-site.ts';
import { admit, askToLogIn, greet } from './door.ts';
import type { WebLogins } from './logins.ts';
import { refuse } from './refusing.ts';

export interface AppParts {
  readonly pages: Hono<WebEnv>;
  readonly logins: WebLogins;
  readonly speak: Speaker;
  readonly log: Log;
}

/** A fault's message may name anything, so neither the answer nor the log gets more than where it arose. */
function refusalFor(error: Error, c: Exchange, log: Log): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof LinkClosed)
    return new Refusal('unavailable', phrase('The appliance is restarting. Try again in a moment.'));
  if (error instanceof HTTPException || c.env.incoming.errored) {
    return new Refusal('malformed', phrase('This request could not be understood.'));
  }
  log(`A web request from ${c.env.origin.address} met an internal fault: ${placeOf(error)}`, 'event');
  return new Refusal(
    'internal',
    phrase('The appliance met an internal fault, which is in its log. Traffic is not affected.'),
  );
}

export function assemble({ pages, logins, speak, log }: AppParts): Hono<ServerEnv> {
  const app = new Hono<ServerEnv>();
  app.use(compress, protectAnswer, greet(logins, speak), refuseStrangers, admit(logins), takeBody, checkFormToken);
  app.route('/', api);
  app.route('/', pages);
  app.notFound((c) => refuse(c, new Refusal('missing', phrase('There is nothing at this address.'))));
  app.onError((error, c) => (error.message === LOGGED_OUT ? askToLogIn(c) : refuse(c, refusalFor(error, c, log))));
  return app;
}
