import type { Feature } from '../feature.ts';
import { filter } from '../filters/declarations.ts';
import { portmap, route, subnet } from '../routing/declarations.ts';
import { user } from '../users/declarations.ts';
import { onlyDuring, profile } from './declarations.ts';

export const profiles: Feature = {
  name: 'profiles',
  kinds: [profile],
  additions: [{ to: [filter, subnet, route, portmap, user], settings: [onlyDuring] }],
};
