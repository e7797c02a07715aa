/** Whether a login is still there. Its end cuts short all that it was waiting for. */
import type { Standing } from '../tree/conversation.ts';

/** The most that a timer can hold: 24 days. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function isConfiguring({ prompt }: Standing): boolean {
  return prompt.includes('(config');
}

export class Presence {
  isGone = false;
  /** 0 for never. */
  idleTimeoutMs = 0;
  readonly #sayGoodbye: (reason: string) => void;
  readonly #waits = new Set<(nothing: undefined) => void>();

  constructor(sayGoodbye: (reason: string) => void) {
    this.#sayGoodbye = sayGoodbye;
  }

  end(reason?: string): void {
    if (this.isGone) return;
    this.isGone = true;
    if (reason) this.#sayGoodbye(reason.trimEnd());
    for (const giveUp of this.#waits) giveUp(undefined);
    this.#waits.clear();
  }

  /** Resolves to nothing if the login ends first. */
  wait<Result>(event: Promise<Result>): Promise<Result | undefined> {
    return new Promise((resolve, reject) => {
      if (this.isGone) resolve(undefined);
      else this.#waits.add(resolve);
      event.then(resolve, reject).finally(() => this.#waits.delete(resolve));
    });
  }

  /** As `wait`, for the user to type or to read. Only this time counts as idle. */
  waitForUser<Result>(event: Promise<Result>): Promise<Result | undefined> {
    if (this.idleTimeoutMs === 0) return this.wait(event);
    const timeOut = () => this.end('% Logged out: the idle timeout has passed.');
    const timer = setTimeout(timeOut, Math.min(this.idleTimeoutMs, LONGEST_TIMER_MS));
    return this.wait(event).finally(() => clearTimeout(timer));
  }
}
