/**
 * Words of the language that this version does not have. They are refused as such, so that none is taken for a
 * misspelling or an abbreviation of another. A word that a feature declares is no longer absent.
 */
import type { Feature } from './feature.ts';

export const absent: Feature = {
  name: 'absent',
  absent: {
    entries: ['assert'],
    lines: [],
    commands: ['show impact'],
  },
};
