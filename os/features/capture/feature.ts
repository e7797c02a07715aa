import type { Feature } from '../feature.ts';
import { captureCommand } from './command.ts';
import { openTaps } from './watch.ts';

export const capturing: Feature = { name: 'capture', commands: [captureCommand], running: [openTaps] };
