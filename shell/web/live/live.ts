/** The pages that show what the appliance is doing, and those for the commonest tasks. */
import { Hono } from 'hono';
import type { WebEnv } from '../visit.ts';
import { allow } from './allow.ts';
import { backup } from './backup.ts';
import { forward } from './forward.ts';
import { home } from './home.ts';
import { hosts } from './hosts.ts';
import { leases } from './leases.ts';
import { log } from './log.ts';
import { quick } from './quick-filters.ts';
import { restarting } from './restarting.ts';
import { restrict } from './restrict.ts';
import { revisions } from './revisions.ts';
import { sessions } from './sessions.ts';
import { setup } from './setup.ts';
import { upgrade } from './upgrade.ts';
import { upkeep } from './upkeep.ts';
import { usage } from './usage.ts';
import { why } from './why.ts';

const PARTS = [
  home,
  quick,
  setup,
  forward,
  hosts,
  restrict,
  sessions,
  log,
  allow,
  why,
  leases,
  usage,
  upkeep,
  revisions,
  backup,
  upgrade,
  restarting,
];

export const live = new Hono<WebEnv>();
for (const part of PARTS) live.route('/', part);
