/** One login, from the gate until its connection closes. */

import { type Conversation, LOGGED_OUT, type Outcome, type Screen } from '../../../shell/tree/conversation.ts';
import { askDesk, type Desk, deskThrough } from '../../../shell/tree/desk/desk.ts';
import type { Configuration } from '../../config/configuration.ts';
import { ALL_RIGHTS, NO_RIGHTS, type Rights } from '../../config/rights.ts';
import type { Login, Origin } from '../../features/appliance.ts';
import type { Clock } from '../../features/clock.ts';
import type { OpenLogin } from '../../features/operations.ts';
import { rightsOf } from '../../features/users/declarations.ts';

/** Time for a web login that has ended itself to fetch the last of its command's output. */
const LAST_WORDS_MS = 10_000;

export class LiveLogin implements OpenLogin {
  origin: Origin;
  readonly since: number;
  user?: string;
  token?: Login['token'];
  readonly #screen: Screen;
  readonly #clock: Clock;
  readonly #configuration: () => Configuration;
  #lastActive: number;
  #busy = false;
  #isAtDesk = false;
  #endedFor?: string;
  #hangUpAfterLine = false;

  constructor(origin: Origin, screen: Screen, clock: Clock, configuration: () => Configuration) {
    this.origin = origin;
    this.since = clock.now();
    this.#screen = screen;
    this.#clock = clock;
    this.#configuration = configuration;
    this.#lastActive = clock.uptime();
  }

  get idleMs(): number {
    return this.#busy ? 0 : Math.round(this.#clock.uptime() - this.#lastActive);
  }

  rights(): Rights {
    if (this.#endedFor !== undefined) return NO_RIGHTS;
    const rights = this.user === undefined ? ALL_RIGHTS : rightsOf(this.#configuration(), this.user);
    return this.token?.readOnly ? rights.viewOnly() : rights;
  }

  /** Unasked, so not to a script, whose output is for a program. */
  warn(message: string): void {
    if (this.#screen.interactive) void this.#screen.print(`% Warning: ${message}\n`);
  }

  /** Its rights end at once. With `patiently`, a line that is running may first say how it went. */
  end(reason: string, patiently: boolean): void {
    const farewell = `% Logged out: ${reason}.`;
    this.#endedFor = farewell;
    if (patiently && this.#busy) this.#hangUpAfterLine = true;
    else if (patiently && this.#isAtDesk) this.#clock.after(LAST_WORDS_MS, () => this.#screen.hangUp(farewell));
    else this.#screen.hangUp(farewell);
  }

  /** The conversation, watched for activity and for its end. `onUse` comes before each request to its desk. */
  watch(conversation: Conversation, onUse: () => void, onClose: () => void): Conversation {
    const timed = async (line: () => Promise<Outcome>): Promise<Outcome> => {
      // Only the desk keeps a read-only token from the commands that need no right, such as `confirm`.
      if (this.token) throw new Error('a token opens no shell.');
      this.#busy = true;
      const outcome = await line().finally(() => {
        this.#busy = false;
        this.#lastActive = this.#clock.uptime();
      });
      if (!this.#hangUpAfterLine) return outcome;
      await this.#screen.print(`${this.#endedFor}\n`);
      return { ...outcome, ended: true };
    };
    const atDesk = async (method: keyof Desk, argument: unknown): Promise<unknown> => {
      onUse();
      if (this.#endedFor !== undefined && method !== 'follow' && method !== 'stop') throw new Error(LOGGED_OUT);
      this.#isAtDesk = true;
      this.#lastActive = this.#clock.uptime();
      return askDesk(conversation.desk, method, argument);
    };
    return {
      standing: conversation.standing,
      desk: deskThrough(atDesk),
      cameBy: (port, localPort, calledBy) => {
        if ('address' in this.origin) this.origin = { ...this.origin, port, localPort, calledBy };
      },
      run: (line) => timed(() => conversation.run(line)),
      finish: () => timed(() => conversation.finish()),
      interrupt: () => conversation.interrupt(),
      help: (line) => conversation.help(line),
      complete: (line) => conversation.complete(line),
      close() {
        conversation.close();
        onClose();
      },
    };
  }
}
