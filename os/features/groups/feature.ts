import type { Feature } from '../feature.ts';
import { checkNesting, group } from './declarations.ts';

export const groups: Feature = { name: 'groups', kinds: [group], check: checkNesting };
