import type { Feature } from '../feature.ts';
import { pingCommands } from './commands.ts';
import { pinger } from './pinger.ts';

export const ping: Feature = { name: 'ping', commands: pingCommands, running: [pinger] };
