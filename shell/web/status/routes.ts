/** The pages that show what the appliance is doing. */
import { home } from './home.ts';
import { hosts } from './hosts.ts';
import { leases } from './leases.ts';
import { log } from './log.ts';
import { sessions } from './sessions.ts';
import { usage } from './usage.ts';
import { why } from './why.ts';

export const STATUS_PAGES = [home, hosts, leases, log, sessions, usage, why];
