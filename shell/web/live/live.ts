/** The pages that show what the appliance is doing. */
import { Hono } from 'hono';
import { page } from '../pages/layout.ts';
import type { WebEnv } from '../visit.ts';

export const live = new Hono<WebEnv>().get('/', (c) => page(c, { title: c.var.visit.standing.hostname, body: '' }));
