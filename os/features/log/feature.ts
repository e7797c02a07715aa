import type { Feature } from '../feature.ts';
import { logCommands } from './commands.ts';
import { trafficLog } from './traffic.ts';

export const logging: Feature = { name: 'log', commands: logCommands, running: [trafficLog] };
