/** API tokens. They are state and not configuration, so no rollback or restore brings a revoked one back. */

import { createHash, randomBytes } from 'node:crypto';
import type { Configuration, Rename } from '../../config/configuration.ts';
import * as is from '../../config/store/shape.ts';
import type { StateFile, StateFormat } from '../../config/store/state-file.ts';
import { DAY_MS, HOUR_MS } from '../clock.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { user } from '../users/declarations.ts';
import { holdersIn, type Succession, successionOf } from './token-standing.ts';

/** Spares the disk: a restart may forget this much of when a token was last used. */
const SAVE_USE_AFTER_MS = HOUR_MS;
/** Enough for a clock that was set in the wrong zone, and is then put right. */
const CLOCK_SLACK_MS = DAY_MS;

export interface Token {
  readonly name: string;
  /** These two are its `Holders`, and follow renames. */
  user: string;
  maker?: string;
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
  ...{ name: is.text, user: is.text, maker: is.optional(is.text), hash: is.text, readOnly: is.flag },
  ...{ created: is.time, expires: is.optional(is.time), lastUsed: is.optional(is.time) },
});

type StoredTokens = readonly Token[];

const FORMAT: StateFormat<StoredTokens> = { name: 'tokens', version: 1, shape: is.someOf(TOKEN) };

/** A clock that has lost its time, as after a power cut, must not bring an expired token back. */
function isCurrent({ created, expires }: Token, now: number): boolean {
  return expires === undefined || (created - CLOCK_SLACK_MS <= now && now < expires);
}

export class Tokens implements Running {
  readonly #context: RunningContext;
  readonly #file: StateFile<StoredTokens>;
  readonly #byHash: Map<string, Token>;
  #hasUnsavedUse = false;
  #revoking?: Promise<boolean>;

  constructor(context: RunningContext) {
    this.#context = context;
    this.#file = context.stateFile(FORMAT);
    const stored = this.#file.read() ?? [];
    this.#byHash = new Map(stored.map((token) => [token.hash, token]));
  }

  /** The daemon may have been given another configuration. One that could not be read has no say. */
  start(): void {
    const configuration = this.#context.configuration();
    if (configuration !== configuration.schema.empty) this.#follow((name) => configuration.find(user, name));
  }

  configurationChanged(after: Configuration, before: Configuration, renames: readonly Rename[]): void {
    this.#follow(successionOf(before, after, renames));
  }

  async stop(): Promise<void> {
    if (this.#hasUnsavedUse) await this.#save();
    await this.#revoking;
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

  /** They stop working at once. Resolves to whether that will outlast a restart, also into the other slot. */
  revoke(ending: readonly Token[]): Promise<boolean> {
    const hashes = new Set(ending.map(({ hash }) => hash));
    for (const hash of hashes) this.#byHash.delete(hash);
    const inOtherSlot = this.#context.machine.image?.idle.amendState(
      FORMAT,
      (held) => held.filter(({ hash }) => !hashes.has(hash)),
      (text) => this.#context.log.write('event', text),
    );
    this.#revoking = Promise.all([this.#save(), inOtherSlot ?? true]).then((stored) => stored.every(Boolean));
    return this.#revoking;
  }

  #follow(now: Succession): void {
    const configuration = this.#context.configuration();
    const ending: Token[] = [];
    let isRenamed = false;
    for (const token of this.all()) {
      const holders = holdersIn(configuration, token, now);
      isRenamed ||= holders?.user !== token.user || holders.maker !== token.maker;
      if (holders) Object.assign(token, holders);
      else ending.push(token);
    }
    for (const { name, user: owner } of ending) {
      const account = now(owner);
      const text = `Token ${name} of ${account?.name} revoked, as its maker may no longer act for that user`;
      if (account) this.#context.log.write('event', text, { about: [account] });
    }
    if (ending.length > 0) void this.revoke(ending);
    else if (isRenamed) void this.#save();
  }

  #save(): Promise<boolean> {
    this.#hasUnsavedUse = false;
    return this.#file.write(this.all());
  }
}

export const tokens = runningPart((context) => new Tokens(context));
