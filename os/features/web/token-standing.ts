/** Whom a token stands for after a change of users, and whether it still holds. */
import type { Configuration, Rename } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Rights } from '../../config/rights.ts';
import { isReplacedBy, successorOf } from '../users/accounts.ts';
import { exceeds, rightsOf, user } from '../users/declarations.ts';

/** By the names of `user` entries. */
export interface Holders {
  readonly user: string;
  /** Who made it for that user, and so has seen it. Absent for the user's own, and for one made at a local login. */
  readonly maker?: string;
}

/** The entry that a user's name has come to mean. Nothing once that user is gone. */
export type Succession = (name: string) => Entry | undefined;

/** Whoever could set a user's password may as well act for them. */
export function mayActFor(account: Entry, rights: Rights): boolean {
  return rights.mayEdit(account) && !exceeds(account, rights);
}

export function successionOf(before: Configuration, after: Configuration, renames: readonly Rename[]): Succession {
  return (name) => {
    const old = before.find(user, name);
    const account = old && successorOf(old, before, after, renames);
    return old && account && !isReplacedBy(old, account, before) ? account : undefined;
  };
}

/**
 * Nothing when the token ends. One that was made for another user lasts only while its maker could make it again, or it
 * would keep for them the rights that they have lost, and give them those that its user gains.
 */
export function holdersIn(configuration: Configuration, held: Holders, now: Succession): Holders | undefined {
  const account = now(held.user);
  if (!account || held.maker === undefined) return account && { user: account.name };
  const maker = now(held.maker);
  if (!maker || maker.get(user.settings.loginFrom).length === 0) return undefined;
  return mayActFor(account, rightsOf(configuration, maker.name))
    ? { user: account.name, maker: maker.name }
    : undefined;
}
