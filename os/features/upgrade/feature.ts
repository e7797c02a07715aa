import type { Feature } from '../feature.ts';
import { upgradeCommands } from './commands.ts';
import { upgrading } from './upgrading.ts';

export const upgrade: Feature = { name: 'upgrade', commands: upgradeCommands, running: [upgrading] };
