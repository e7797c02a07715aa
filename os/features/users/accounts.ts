/** What a `user` entry means for a login. */
import { pairsOf } from '../../config/changes.ts';
import type { Configuration, Rename } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Origin } from '../appliance.ts';
import type { LiveState } from '../feature.ts';
import { NOBODY, user } from './declarations.ts';

const { settings } = user;

export function isNobody(account: Entry): boolean {
  return account.name.toLowerCase() === NOBODY;
}

/** `key` is the base64 of its wire form. */
export function hasKey(account: Entry, key: string): boolean {
  return account.get(settings.sshKeys).some((known) => known.key === key);
}

export function hasCredentialFor(account: Entry, { way }: Origin): boolean {
  return isNobody(account) || account.has(settings.passwordHash) || (way === 'ssh' && account.has(settings.sshKeys));
}

/** Why the user may not be logged in from there, whatever their credentials. */
export function barrierFor(account: Entry, origin: Origin, live: LiveState): string | undefined {
  if (origin.way === 'local') return undefined;
  const place = origin.way === 'serial' ? 'serial' : origin.side;
  if (!account.get(settings.loginFrom).includes(place)) return `${account.title} may not log in from ${place}`;
  return live.inProfile(account) ? undefined : `${account.title} is out of profile`;
}

/** The same user after a change, perhaps under another name. Nothing when deleted. */
export function successorOf(account: Entry, before: Configuration, after: Configuration, renames: readonly Rename[]) {
  return pairsOf(user, before, after, renames).find((pair) => pair.before === account)?.after;
}
