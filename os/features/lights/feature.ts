import type { Feature } from '../feature.ts';
import { leds } from './declarations.ts';
import { showLeds } from './show.ts';

export const lights: Feature = { name: 'lights', kinds: [leds], commands: [showLeds] };
