import type { Feature } from '../feature.ts';
import { countCommands } from './counts.ts';
import { filterNames } from './filter-names.ts';
import { portCommands } from './ports.ts';
import { sessionCommands } from './sessions.ts';
import { statusCommands } from './status.ts';

export const diagnostics: Feature = {
  name: 'diagnostics',
  commands: [...statusCommands, ...sessionCommands, ...countCommands, ...portCommands],
  running: [filterNames],
};
