import type { Feature } from '../feature.ts';
import { access, anyPassword, NOBODY, rightsOf, user } from './declarations.ts';

export const users: Feature = {
  name: 'users',
  kinds: [...Object.values(access), user],
  leadingWords: { access: 'The level of each area' },
  // A question here would swallow the next line of a paste, or hang a script.
  advise(before, after) {
    if (anyPassword(before) || !anyPassword(after) || rightsOf(after, NOBODY).view.size === 0) return undefined;
    return (
      'There is a password now, but the user "nobody", who needs none, still has rights. ' +
      'To take them away, "login" as a user with a password, and configure "user nobody", then "no view" and "no edit".'
    );
  },
};
