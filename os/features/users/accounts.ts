/** What a `user` entry means for a login. */
import { pairsOf } from '../../config/changes.ts';
import type { Configuration, Rename } from '../../config/configuration.ts';
import type { Setting } from '../../config/declaration.ts';
import { type Entry, sameValue } from '../../config/entry.ts';
import type { Origin } from '../appliance.ts';
import type { LiveState } from '../feature.ts';
import { exceeds, NOBODY, rightsOf, user } from './declarations.ts';

const { settings } = user;

/** As much of an origin as decides whether a user may log in. */
export type Approach =
  { readonly way: 'local' } | { readonly way: 'serial' } | Pick<Extract<Origin, { side: unknown }>, 'way' | 'side'>;

export function isNobody(account: Entry): boolean {
  return account.name.toLowerCase() === NOBODY;
}

/** `key` is the base64 of its wire form. */
export function hasKey(account: Entry, key: string): boolean {
  return account.get(settings.sshKeys).some((known) => known.key === key);
}

export function hasCredentialFor(account: Entry, { way }: Approach): boolean {
  return isNobody(account) || account.has(settings.passwordHash) || (way === 'ssh' && account.has(settings.sshKeys));
}

/** Why the user may not be logged in from there, whatever their credentials. */
export function barrierFor(account: Entry, origin: Approach, live: LiveState): string | undefined {
  if (origin.way === 'local') return undefined;
  const place = origin.way === 'serial' ? 'serial' : origin.side;
  if (!account.get(settings.loginFrom).includes(place)) return `${account.title} may not log in from ${place}`;
  return live.inProfile(account) ? undefined : `${account.title} is out of profile`;
}

/**
 * Whether a user of `before` has other credentials and more rights in `account`. A rollback, a restore or a deletion
 * can give a name to somebody else, and nothing but this tells that from an edit.
 */
export function isReplacedBy(old: Entry, account: Entry, before: Configuration): boolean {
  const differs = (setting: Setting) => !sameValue(setting, old.get(setting), account.get(setting));
  return [settings.passwordHash, settings.sshKeys].some(differs) && exceeds(account, rightsOf(before, old.name));
}

/** The same user after a change, perhaps under another name. Nothing when deleted. */
export function successorOf(account: Entry, before: Configuration, after: Configuration, renames: readonly Rename[]) {
  return pairsOf(user, before, after, renames).find((pair) => pair.before === account)?.after;
}
