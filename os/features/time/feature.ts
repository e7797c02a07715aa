import type { Feature } from '../feature.ts';
import { timezone } from './zone.ts';

export const time: Feature = { name: 'time', kinds: [timezone] };
