/** Users, and the level of each area. */
import type { Configuration } from '../../config/configuration.ts';
import { type Line, line, namedEntries, repeatable, setting } from '../../config/declaration.ts';
import { type Entry, levelNumber } from '../../config/entry.ts';
import { choice, introduced, list, orWord } from '../../config/grammar.ts';
import { AREAS, type Area, NO_RIGHTS, Rights } from '../../config/rights.ts';
import { integer } from '../../config/values/numbers.ts';
import { duration } from '../../config/values/quantities.ts';
import { text } from '../../config/values/text.ts';
import { DAY_MS, MINUTE_MS } from '../clock.ts';
import { hashPassword } from './password.ts';
import { levels, levelsIn, passwordHash, passwordText, sshKey } from './values.ts';

export const NOBODY = 'nobody';
export const ADMIN = 'admin';

const places = choice({ lan: 'The inside', wan: 'The outside', tunnel: 'Any tunnel', serial: 'The serial console' });

const hash = setting('password-hash', passwordHash, 'The password as it is kept', { secret: true, rare: true });

const settings = {
  fullName: setting('full-name', text, "The person's name"),
  password: setting('password', passwordText, 'A new password; only its hash is kept', {
    secret: true,
    keptAs: { setting: hash, derive: hashPassword },
  }),
  passwordHash: hash,
  sshKeys: repeatable('ssh-key', sshKey, 'A public key that logs in over SSH', {
    identity: ({ key }) => key,
    label: 'SSH keys',
    rare: true,
  }),
  view: setting('view', levels, 'The levels that the user may view', {
    default: [],
    label: 'May view levels',
    group: 'Rights',
  }),
  edit: setting('edit', levels, 'The levels that the user may view and edit', {
    default: [],
    label: 'May edit levels',
    group: 'Rights',
  }),
  loginFrom: setting('login-from', list(places, { empty: ['none', 'Nowhere'] }), 'Where the user may log in', {
    default: ['lan', 'serial'],
    label: 'May log in from',
    group: 'Rights',
  }),
  timeout: setting(
    'timeout',
    orWord(duration(1000, 7 * DAY_MS), { never: 'Stay logged in' }),
    'How long a login may be idle',
    { default: 10 * MINUTE_MS, label: 'Idle timeout', rare: true },
  ),
  pageLines: setting(
    'page-lines',
    integer(0, 1000, 'Lines; 0 for no paging'),
    'The length of a page, in the shell and in the lists on the web',
    { rare: true },
  ),
};

export function hasCredentials(entry: Entry): boolean {
  return entry.has(settings.passwordHash) || entry.has(settings.sshKeys);
}

/** Whether the user has a level that these rights lack. */
export function exceeds(entry: Entry | undefined, rights: Rights): boolean {
  if (!entry) return false;
  const lacks = (held: ReadonlySet<number>) => (level: number) => !held.has(level);
  return (
    levelsIn(entry.get(settings.view)).some(lacks(rights.view)) ||
    levelsIn(entry.get(settings.edit)).some(lacks(rights.edit))
  );
}

/** The one way up from `nobody` on a new box. */
function isUnclaimedAdmin(entry: Entry | undefined): boolean {
  return entry?.name.toLowerCase() === ADMIN && !hasCredentials(entry);
}

export const user = namedEntries({
  keyword: 'user',
  seeAlso: ['show tokens', 'token create', 'token revoke'],
  area: 'users',
  help: 'Somebody who may log in',
  settings,
  builtIn: [
    { name: NOBODY, nature: 'editable', lines: ['view 1', 'edit 1'] },
    { name: ADMIN, nature: 'removable', lines: ['view 1-8', 'edit 1-8'] },
  ],
  check(entry, report) {
    const name = entry.name.toLowerCase();
    if (name === NOBODY && hasCredentials(entry)) {
      report.error({ entry }, 'It stands for those who have not logged in, and cannot have a password or key.');
    } else if (name !== NOBODY && name !== ADMIN && !hasCredentials(entry)) {
      report.warning({ entry }, 'It has no password or key, so only a program with an API token can log in as it.');
    }
    if (name !== NOBODY && !entry.has(settings.view) && !entry.has(settings.edit)) {
      report.warning({ entry }, 'It has no rights. Give it some with "view LEVELS" or "edit LEVELS".');
    }
  },
  forbid(before, after, rights) {
    const isUnclaimed = isUnclaimedAdmin(before);
    if (isUnclaimed && before?.equals(after?.with(settings.passwordHash, undefined))) return undefined;
    if (exceeds(before, rights)) {
      const advice = isUnclaimed ? ' First commit only its "password", and "login" with that.' : '';
      return `You may not edit ${before?.title}, who has a right that you lack.${advice}`;
    }
    return exceeds(after, rights) ? 'You may not give a right that you lack.' : undefined;
  },
});

function accessLine(area: Area): Line<number> {
  const value = setting(`access ${area}`, introduced('level', 'The level that it needs', levelNumber), AREAS[area], {
    default: 1,
    label: area,
    group: 'Access levels',
  });
  return line('users', value, {
    forbid: (before, after, rights) =>
      [before, after].every((entry) => entry && rights.edit.has(entry.get(value)))
        ? undefined
        : 'You may move an area only between levels that you may edit.',
  });
}

export const access = Object.fromEntries(
  (Object.keys(AREAS) as Area[]).map((area) => [area, accessLine(area)]),
) as Readonly<Record<Area, Line<number>>>;

/** No rights for a user who does not exist. */
export function rightsOf(configuration: Configuration, name: string): Rights {
  const entry = configuration.find(user, name);
  if (!entry) return NO_RIGHTS;
  const [view, edit] = [settings.view, settings.edit].map((held) => levelsIn(entry.get(held)));
  return new Rights(view, edit, (area) => configuration.get(access[area]));
}

export function anyPassword(configuration: Configuration): boolean {
  return configuration.all(user).some((entry) => entry.has(settings.passwordHash));
}
