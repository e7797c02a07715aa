/** Decides who gets in, and keeps open logins in step with the configuration. */
import type { Conversation, Credentials, Gate, Screen } from '../../../shell/tree/conversation.ts';
import type { Configuration, Rename } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Login, Origin } from '../../features/appliance.ts';
import type { Clock } from '../../features/clock.ts';
import type { LiveState } from '../../features/feature.ts';
import type { Log } from '../../features/log/lines.ts';
import { describeOrigin, type Logins, type OpenLogin } from '../../features/operations.ts';
import { Turns } from '../../features/turns.ts';
import { entryOf, logDeed } from '../../features/upkeep/deeds.ts';
import { barrierFor, hasKey, isNobody, successorOf } from '../../features/users/accounts.ts';
import { anyPassword, NOBODY, rightsOf, user } from '../../features/users/declarations.ts';
import { verifyPassword } from '../../features/users/password.ts';
import { holdersIn, successionOf } from '../../features/web/token-standing.ts';
import { hashOfToken, type Tokens } from '../../features/web/tokens.ts';
import { GuessingBrake } from './guessing.ts';
import { LiveLogin } from './open-login.ts';

type Proof = Extract<Credentials, { user: string }>;

const TOKEN_GONE = 'its token is no longer valid';

export interface GateHost {
  readonly clock: Clock;
  readonly log: Log;
  configuration(): Configuration;
  live(): LiveState;
  tokens(): Tokens;
  /** True when no configuration could be read, and so nobody's rights are known. */
  isClosed(): boolean;
  converse(login: Login, screen: Screen): Conversation;
}

export class Gatekeeper implements Gate, Logins {
  readonly #host: GateHost;
  readonly #brake: GuessingBrake;
  /** One hash at a time: each takes much memory, and one of the four threads that commits need for the disk. */
  readonly #hashing = new Turns();
  readonly #open = new Set<LiveLogin>();

  constructor(host: GateHost) {
    this.#host = host;
    this.#brake = new GuessingBrake(host.clock);
  }

  async login(origin: Origin, credentials: Credentials, screen: Screen): Promise<Conversation | undefined> {
    const { clock, log, configuration } = this.#host;
    const login = new LiveLogin(origin, screen, clock, configuration);
    if (origin.way !== 'local') {
      const account = await (credentials.kind === 'token'
        ? this.#redeem(login, credentials.token)
        : this.#identify(origin, credentials));
      if (!account) return undefined;
      login.user = account.name;
      logDeed(log, 'login-ok', 'Login', login, configuration());
    }
    const noteUse = () => {
      const isSpent = login.token && this.#open.has(login) && !this.#host.tokens().use(login.token.hash);
      if (isSpent) this.#end(login, TOKEN_GONE, false, configuration());
    };
    const conversation = login.watch(this.#host.converse(login, screen), noteUse, () => {
      if (this.#open.delete(login) && login.user) logDeed(log, 'login-ok', 'Logout', login, configuration());
    });
    this.#open.add(login);
    return conversation;
  }

  knowsKey(origin: Origin, name: string, key: string): boolean {
    const account = this.#host.configuration().find(user, name);
    return account !== undefined && hasKey(account, key) && !this.#barrier(account, origin);
  }

  open(): readonly OpenLogin[] {
    return [...this.#open];
  }

  async switchUser(login: Login, name: string, password: string): Promise<boolean> {
    // Every holder of the token shares this login.
    if (login.token) return false;
    const account = await this.#prove(login.origin, { kind: 'password', user: name, password });
    const open = [...this.#open].find((candidate) => candidate === login);
    if (!account || !open) return false;
    open.user = account.name;
    logDeed(this.#host.log, 'login-ok', 'Login', open, this.#host.configuration());
    return true;
  }

  /** Rights need no help, as they are read afresh for each use. `author` may finish the line that made the change. */
  follow(after: Configuration, before: Configuration, renames: readonly Rename[], author?: Login): void {
    const now = successionOf(before, after, renames);
    const reasonToEnd = (login: LiveLogin, old: Entry) => {
      const account = now(old.name);
      if (!account) return `your user has been ${successorOf(old, before, after, renames) ? 'replaced' : 'deleted'}`;
      login.user = account.name;
      return login.token && !holdersIn(after, login.token, now) ? TOKEN_GONE : this.#barrier(account, login.origin);
    };
    for (const login of this.#open) {
      const old = entryOf(login, before);
      const reason = old && reasonToEnd(login, old);
      if (reason) this.#end(login, reason, login === author, before);
    }
  }

  review(author: Login): void {
    for (const login of this.#open) {
      if (!login.token || this.#host.tokens().find(login.token.hash)) continue;
      this.#end(login, TOKEN_GONE, login === author, this.#host.configuration());
    }
  }

  warn(name: string | undefined, message: string): void {
    for (const login of this.#open) if (login.user === name) login.warn(message);
  }

  /** Every login but the local ones. */
  endAll(reason: string, author: Login): void {
    const remote = [...this.#open].filter(({ origin }) => origin.way !== 'local');
    for (const login of remote) this.#end(login, reason, login === author, this.#host.configuration());
  }

  #end(login: LiveLogin, reason: string, patiently: boolean, configuration: Configuration): void {
    this.#open.delete(login);
    login.end(reason, patiently);
    const about = [entryOf(login, configuration) ?? []].flat();
    const text = `The login of ${login.user} (${describeOrigin(login.origin)}) was ended`;
    if (about.length > 0) this.#host.log.write('login-ok', text, { about });
  }

  /**
   * A token cannot be guessed. Failures are slowed only to spare the log, and apart from those of passwords, so that a
   * forgotten script does not hold up the person at the same host.
   */
  async #redeem(login: LiveLogin, secret: string): Promise<Entry | undefined> {
    const { origin } = login;
    const token = this.#host.tokens().find(hashOfToken(secret));
    const account = token && this.#host.configuration().find(user, token.user);
    const barrier = account && this.#barrier(account, origin);
    if (token && account && !barrier) {
      login.token = token;
      return account;
    }
    return this.#brake.attempt(`token ${describeOrigin(origin)}`, async () => {
      this.#logFailure(`Failed login with a token (${describeOrigin(origin)})`, account, barrier);
      return undefined;
    });
  }

  /** An unknown name may be a password typed too early. Readers cannot tell it from a hidden user's. */
  #logFailure(failure: string, account: Entry | undefined, fault: string | undefined): void {
    const options = account && { about: [account], otherwise: failure };
    this.#host.log.write('login-bad', account ? `${failure} as ${account.name}: ${fault}` : failure, options);
  }

  async #identify(origin: Origin, credentials: Exclude<Credentials, { kind: 'token' }>): Promise<Entry | undefined> {
    const configuration = this.#host.configuration();
    const nobody = configuration.find(user, NOBODY);
    const isOpen = nobody && !anyPassword(configuration) && this.#nobodyHasRights() && !this.#barrier(nobody, origin);
    if (credentials.kind === 'none') {
      // An SSH client tries this first, and once let in as nobody would never offer its key.
      const keyMayFollow =
        origin.way === 'ssh' && configuration.all(user).some((one) => one.has(user.settings.sshKeys));
      return isOpen && !keyMayFollow ? nobody : undefined;
    }
    // Automation sends a password whether or not it is asked for one.
    return isOpen && credentials.kind === 'password' ? nobody : this.#prove(origin, credentials);
  }

  #prove(origin: Origin, proof: Proof): Promise<Entry | undefined> {
    return this.#brake.attempt('address' in origin ? origin.address : origin.way, async () => {
      const hash = this.#host.configuration().find(user, proof.user)?.get(user.settings.passwordHash);
      const matches =
        proof.kind === 'password' && (await this.#hashing.take(() => verifyPassword(proof.password, hash)));
      // A commit may have come in the meantime.
      const account = this.#host.configuration().find(user, proof.user);
      const fault =
        account && (this.#proofFault(account, proof, matches ? hash : undefined) ?? this.#barrier(account, origin));
      if (account && !fault) return account;
      this.#logFailure(`Failed login (${describeOrigin(origin)})`, account, fault);
      return undefined;
    });
  }

  #proofFault(account: Entry, proof: Proof, matchedHash: string | undefined): string | undefined {
    if (proof.kind === 'key') return hasKey(account, proof.key) ? undefined : 'unknown key';
    const hash = account.get(user.settings.passwordHash);
    if (isNobody(account)) return this.#nobodyHasRights() ? undefined : 'it has no rights';
    if (hash === undefined) return 'no password is set';
    return hash === matchedHash ? undefined : 'wrong password';
  }

  /** Asked only at the gate: a login that has just given them up stays, to go on with `login`. */
  #nobodyHasRights(): boolean {
    return rightsOf(this.#host.configuration(), NOBODY).view.size > 0;
  }

  #barrier(account: Entry, origin: Origin): string | undefined {
    return this.#host.isClosed() ? 'there is no configuration' : barrierFor(account, origin, this.#host.live());
  }
}
