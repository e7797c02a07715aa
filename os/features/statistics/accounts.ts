/** The accounts of one kind of entry, which follow their entries through renames. */
import { pairsOf } from '../../config/changes.ts';
import type { Configuration, Rename } from '../../config/configuration.ts';
import type { Kind } from '../../config/declaration.ts';
import type { Rates } from './rates.ts';
import { type StoredUsage, Usage } from './usage.ts';

export interface Account {
  readonly usage: Usage;
  /** From its first traffic since the start. */
  rates?: Rates;
}

/** By name in lower case. */
export type StoredAccounts = Record<string, StoredUsage>;

export class Accounts {
  readonly #kind: Kind;
  readonly #accounts = new Map<string, Account>();
  /** A session goes on counting under the name that its filter had when it began. */
  #presentNames = new Map<string, string>();

  constructor(kind: Kind, configuration: Configuration, stored: StoredAccounts | undefined) {
    this.#kind = kind;
    for (const [key, usage] of Object.entries(stored ?? {})) {
      if (configuration.table(kind).has(key)) this.#accounts.set(key, { usage: new Usage(usage) });
    }
  }

  find(name: string): Account | undefined {
    return this.#accounts.get(name.toLowerCase());
  }

  /** For traffic counted under this name. Nothing if its entry has been deleted. */
  open(name: string, configuration: Configuration): Account | undefined {
    const counted = name.toLowerCase();
    const key = configuration.table(this.#kind).has(counted) ? counted : this.#presentNames.get(counted);
    if (key === undefined) return undefined;
    if (!this.#accounts.has(key)) this.#accounts.set(key, { usage: new Usage() });
    return this.#accounts.get(key);
  }

  all(): Iterable<Account> {
    return this.#accounts.values();
  }

  /** Returns whether an account has moved or gone. */
  follow(after: Configuration, before: Configuration, renames: readonly Rename[]): boolean {
    if (after.table(this.#kind) === before.table(this.#kind)) return false;
    const successors = this.#successors(after, before, renames);
    const former = [...this.#presentNames, ...[...successors.keys()].map((key) => [key, key])];
    this.#presentNames = new Map();
    for (const [name, key] of former) {
      const present = successors.get(key);
      if (present !== undefined && !after.table(this.#kind).has(name)) this.#presentNames.set(name, present);
    }
    const accounts = [...this.#accounts];
    this.#accounts.clear();
    for (const [key, account] of accounts) {
      const present = successors.get(key);
      if (present !== undefined) this.#accounts.set(present, account);
    }
    return accounts.some(([key]) => successors.get(key) !== key);
  }

  get stored(): StoredAccounts {
    return Object.fromEntries([...this.#accounts].map(([key, { usage }]) => [key, usage.stored]));
  }

  /** A rollback names no renames, so an entry that goes as its former name returns is taken as renamed back. */
  #successors(after: Configuration, before: Configuration, renames: readonly Rename[]): Map<string, string> {
    const pairs = pairsOf(this.#kind, before, after, renames).map((pair) =>
      [pair.before, pair.after].map((entry) => entry?.name.toLowerCase()),
    );
    const successors = new Map<string, string>();
    for (const [was, is] of pairs) if (was !== undefined && is !== undefined) successors.set(was, is);
    for (const [was, is] of pairs) {
      if (was !== undefined || is === undefined) continue;
      const lately = this.#presentNames.get(is);
      if (lately !== undefined && !successors.has(lately)) successors.set(lately, is);
    }
    return successors;
  }
}
