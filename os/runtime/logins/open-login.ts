/** One login, from the gate until its connection closes. */

import type { Conversation, Outcome, Screen } from '../../../shell/tree/conversation.ts';
import { askDesk, deskThrough } from '../../../shell/tree/desk/desk.ts';
import type { Configuration } from '../../config/configuration.ts';
import { ALL_RIGHTS, NO_RIGHTS, type Rights } from '../../config/rights.ts';
import type { Origin } from '../../features/appliance.ts';
import type { Clock } from '../../features/clock.ts';
import type { OpenLogin } from '../../features/operations.ts';
import { rightsOf } from '../../features/users/declarations.ts';

export class LiveLogin implements OpenLogin {
  readonly origin: Origin;
  readonly since: number;
  user?: string;
  readonly #screen: Screen;
  readonly #clock: Clock;
  readonly #configuration: () => Configuration;
  #lastActive: number;
  #busy = false;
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
    return this.user === undefined ? ALL_RIGHTS : rightsOf(this.#configuration(), this.user);
  }

  /** Unasked, so not to a script, whose output is for a program. */
  warn(message: string): void {
    if (this.#screen.interactive) void this.#screen.print(`% Warning: ${message}\n`);
  }

  /** Its rights end at once. With `patiently`, a line that is running may first say how it went. */
  end(reason: string, patiently: boolean): void {
    this.#endedFor = `% Logged out: ${reason}.`;
    if (!patiently || !this.#busy) this.#screen.hangUp(this.#endedFor);
    else this.#hangUpAfterLine = true;
  }

  /** The conversation, watched for activity and for its end. */
  watch(conversation: Conversation, onClose: () => void): Conversation {
    const timed = async (line: () => Promise<Outcome>): Promise<Outcome> => {
      this.#busy = true;
      const outcome = await line().finally(() => {
        this.#busy = false;
        this.#lastActive = this.#clock.uptime();
      });
      if (!this.#hangUpAfterLine) return outcome;
      await this.#screen.print(`${this.#endedFor}\n`);
      return { ...outcome, ended: true };
    };
    return {
      standing: conversation.standing,
      desk: deskThrough((method, argument) => {
        this.#lastActive = this.#clock.uptime();
        return askDesk(conversation.desk, method, argument);
      }),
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
