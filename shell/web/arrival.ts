/** What the server knows of a request besides its HTTP. */

import type { IncomingMessage } from 'node:http';
import type { Context } from 'hono';
import type { NetworkOrigin } from '../tree/conversation.ts';
import type { WebEnv } from './visit.ts';

export interface Arrival {
  readonly incoming: IncomingMessage;
  readonly origin: NetworkOrigin;
  /** The host names that mean this appliance. */
  readonly names: readonly string[];
  /** Resolves once the answer has left, or its connection has gone. */
  readonly ended: Promise<void>;
  /** Closes this host's connections once answered, so that its next request proves that it can still connect. */
  reconnect(): void;
}

export interface ServerEnv extends WebEnv {
  Bindings: Arrival;
}

export type Exchange = Context<ServerEnv>;

/** Whether it asks for no change (RFC 9110 section 9.2.1). */
export function isSafe(c: Exchange): boolean {
  return c.req.method === 'GET' || c.req.method === 'HEAD';
}

export function isForPrograms({ req: { path } }: Exchange): boolean {
  return path === '/api' || path.startsWith('/api/') || path === '/metrics';
}

/** A browser is going to a page, as against a page's script asking. Plain HTTP carries no Sec-Fetch-Mode to say so. */
export function isNavigation(c: Exchange): boolean {
  return c.req.header('accept')?.includes('text/html') === true;
}

/** In lower case, and without parameters. */
export function mediaTypeOf(c: Exchange): string | undefined {
  return c.req.header('content-type')?.split(';')[0].trim().toLowerCase();
}
