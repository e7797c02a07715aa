/** API tokens. They are state and not configuration, so no rollback or restore brings a revoked one back. */

import { createHash, randomBytes } from 'node:crypto';
import type { Configuration, Rename } from '../../config/configuration.ts';
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { isReplacedBy, successorOf } from '../users/accounts.ts';
import { user } from '../users/declarations.ts';

/** Spares the disk: a restart may forget this much of when a token was last used. */
const SAVE_USE_AFTER_MS = 3_600_000;
/** Enough for a clock that was set in the wrong zone, and is then put right. */
const CLOCK_SLACK_MS = 24 * 3_600_000;

export interface Token {
  readonly name: string;
  user: string;
  readonly hash: string;
  readonly readOnly: boolean;
  /** Times of day. */
  readonly created: number;
  readonly expires?: number;
  lastUsed?: number;
}

/** A token is 192 random bits, so a slow hash would add nothing. */
export function hashOfToken(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

const TOKEN = is.fields({
  ...{ name: is.text, user: is.text, hash: is.text, readOnly: is.flag },
  ...{ created: is.time, expires: is.optional(is.time), lastUsed: is.optional(is.time) },
});

/** A clock that has lost its time, as after a power cut, must not bring an expired token back. */
function isCurrent({ created, expires }: Token, now: number): boolean {
  return expires === undefined || (created - CLOCK_SLACK_MS <= now && now < expires);
}

export class Tokens implements Running {
  readonly #context: RunningContext;
  readonly #file: StateFile<readonly Token[]>;
  readonly #byHash: Map<string, Token>;
  #hasUnsavedUse = false;

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile({ name: 'tokens', version: 1, shape: is.someOf(TOKEN) });
    const stored = this.#file.read() ?? [];
    this.#byHash = new Map(stored.map((token) => [token.hash, token]));
  }

  /** The daemon may have been given another configuration. One that could not be read has no say. */
  start(): void {
    const configuration = this.#context.configuration();
    if (configuration !== configuration.schema.empty) this.#follow((name) => configuration.find(user, name)?.name);
  }

  configurationChanged(after: Configuration, before: Configuration, renames: readonly Rename[]): void {
    this.#follow((name) => {
      const old = before.find(user, name);
      const account = old && successorOf(old, before, after, renames);
      return old && account && !isReplacedBy(old, account, before) ? account.name : undefined;
    });
  }

  async stop(): Promise<void> {
    if (this.#hasUnsavedUse) await this.#save();
  }

  all(): Token[] {
    return [...this.#byHash.values()];
  }

  /** Nothing once it has expired. */
  find(hash: string): Token | undefined {
    const token = this.#byHash.get(hash);
    return token && isCurrent(token, this.#context.clock.now()) ? token : undefined;
  }

  /** Notes the use, and says whether the token still holds. */
  use(hash: string): boolean {
    const token = this.find(hash);
    if (!token) return false;
    token.lastUsed = this.#context.clock.now();
    if (!this.#hasUnsavedUse) this.#context.clock.after(SAVE_USE_AFTER_MS, () => void this.#save());
    this.#hasUnsavedUse = true;
    return true;
  }

  /** Resolves to its secret, or to nothing when it cannot be stored. */
  async create(terms: Omit<Token, 'hash'>): Promise<string | undefined> {
    const secret = `ashlar_${randomBytes(24).toString('hex')}`;
    const hash = hashOfToken(secret);
    this.#byHash.set(hash, { ...terms, hash });
    if (await this.#save()) return secret;
    this.#byHash.delete(hash);
    return undefined;
  }

  /** It stops working at once. Resolves to whether that will outlast a restart. */
  revoke({ hash }: Token): Promise<boolean> {
    this.#byHash.delete(hash);
    return this.#save();
  }

  #follow(nameNow: (name: string) => string | undefined): void {
    const names = new Map([...new Set(this.all().map((token) => token.user))].map((name) => [name, nameNow(name)]));
    const affected = this.all().filter((token) => names.get(token.user) !== token.user);
    for (const token of affected) {
      const name = names.get(token.user);
      if (name === undefined) this.#byHash.delete(token.hash);
      else token.user = name;
    }
    if (affected.length > 0) void this.#save();
  }

  #save(): Promise<boolean> {
    this.#hasUnsavedUse = false;
    return this.#file.write(this.all());
  }
}

export const tokens = runningPart((context) => new Tokens(context));
