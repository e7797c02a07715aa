/** The routes for programs. People's scripts depend on each, so docs/api.md says what may change. */
import { Hono } from 'hono';
import type { Exchange, ServerEnv } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import { listCommands, readAsData, readAsText, restore, runCommand } from './commands.ts';
import { commitSeveral } from './commits.ts';
import { serveEntries } from './entries.ts';
import { metrics } from './metrics.ts';
import { describeApi } from './openapi.ts';
import { methodOf, wrongMethod } from './requests.ts';

type Handler = (c: Exchange) => Response | Promise<Response>;

function standing(c: Exchange): Response {
  const { hostname, user, viewAreas, editAreas, undoInMs = null } = c.var.visit.standing;
  return c.json({ hostname, user, viewAreas, editAreas, undoInMs, openapi: '/api/openapi.json' });
}

const ROUTES: Readonly<Record<string, Readonly<Record<string, Handler>>>> = {
  '/api': { GET: standing },
  '/api/openapi.json': { GET: async (c) => c.json(describeApi(await c.var.visit.desk.outline())) },
  '/api/config': { GET: readAsData },
  '/api/config.txt': { GET: readAsText, PUT: restore },
  '/api/commit': { POST: commitSeveral },
  '/api/commands': { GET: listCommands },
  '/metrics': { GET: metrics },
};

export const api = new Hono<ServerEnv>();

for (const [path, handlers] of Object.entries(ROUTES)) {
  api.on('ALL', [path, `${path}/`], (c) => {
    const handler = handlers[methodOf(c)];
    if (handler) return handler(c);
    throw wrongMethod(c, Object.keys(handlers));
  });
}
api.all('/api/config/*', serveEntries);
api.all('/api/commands/*', runCommand);
api.all('/api/*', () => {
  throw new Refusal('missing', 'There is no such route. See /api/openapi.json.');
});
