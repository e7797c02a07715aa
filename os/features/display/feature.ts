import type { Feature } from '../feature.ts';
import { display } from './declarations.ts';

export const displaying: Feature = { name: 'display', kinds: [display] };
