import type { Feature } from '../feature.ts';
import { clockCommands } from './commands.ts';
import { timezone } from './zone.ts';

export const time: Feature = {
  name: 'time',
  kinds: [timezone],
  commands: clockCommands,
  leadingWords: { clock: "The appliance's date and time" },
};
