import type { Feature } from '../feature.ts';
import { clockCommands } from './commands.ts';
import { timeProfile, timeServer } from './declarations.ts';
import { timeSync } from './sync.ts';
import { timezone } from './zone.ts';

export const time: Feature = {
  name: 'time',
  kinds: [timezone, timeServer, timeProfile],
  running: [timeSync],
  commands: clockCommands,
  leadingWords: { clock: "The appliance's date and time", time: 'How the clock is kept right' },
};
