import type { Feature } from '../feature.ts';
import { factoryReset } from './factory-reset.ts';
import { loginCommands } from './logins.ts';
import { restartCommands } from './restarting.ts';
import { restore } from './restore.ts';
import { revisionCommands } from './revisions.ts';
import { setup } from './setup.ts';

export const upkeep: Feature = {
  name: 'upkeep',
  commands: [...revisionCommands, restore, ...restartCommands, factoryReset, setup, ...loginCommands],
};
