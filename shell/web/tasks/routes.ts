/** The short forms that write ordinary entries for the commonest wishes. */
import { allow } from './allow.ts';
import { forward } from './forward.ts';
import { quick } from './quick-filters.ts';
import { restrict } from './restrict.ts';

export const TASK_PAGES = [allow, forward, quick, restrict];
