/** The pages that look after the appliance itself. */
import { backup } from './backup.ts';
import { restarting } from './restarting.ts';
import { revisions } from './revisions.ts';
import { setup } from './setup.ts';
import { upgrade } from './upgrade.ts';
import { upkeep } from './upkeep.ts';

export const UPKEEP_PAGES = [backup, restarting, revisions, setup, upgrade, upkeep];
