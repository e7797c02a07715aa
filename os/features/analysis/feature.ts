import type { Feature } from '../feature.ts';
import { assertion } from './declarations.ts';
import { showImpact } from './show.ts';

export const analysis: Feature = { name: 'analysis', kinds: [assertion], commands: [showImpact] };
