/** Watches one host: whether it answers, and when to ping it next. */
import type { Cancel, Clock } from '../clock.ts';

/** The first ping and its seven retries. */
const TRIES = 8;
const RETRIES_AN_INTERVAL = 10;
const INTERVALS_ONCE_FAILED = 2;

export interface ScanHost {
  readonly clock: Clock;
  /** Resolves to whether a reply came in time. */
  ping(timeoutMs: number): Promise<boolean>;
  changed(): void;
}

export class PingScan {
  answering: boolean;
  readonly #intervalMs: number;
  readonly #host: ScanHost;
  /** A ping and its retries. A reply to any of them counts, however slow the line, until the next round begins. */
  #round = 0;
  #tries = 0;
  #sentAt = 0;
  #cancel?: Cancel;

  constructor(intervalMs: number, answering: boolean, host: ScanHost) {
    this.#intervalMs = intervalMs;
    this.answering = answering;
    this.#host = host;
    this.#beginRound();
  }

  stop(): void {
    this.#round++;
    this.#cancel?.();
  }

  #beginRound(): void {
    this.#round++;
    this.#tries = 0;
    this.#send();
  }

  #send(): void {
    const round = this.#round;
    this.#tries++;
    this.#sentAt = this.#host.clock.uptime();
    if (this.answering) this.#afterLastPing(this.#intervalMs / RETRIES_AN_INTERVAL, () => this.#miss());
    else this.#rest();
    void this.#host.ping(this.#intervalMs * INTERVALS_ONCE_FAILED).then((replied) => {
      if (replied && round === this.#round) this.#conclude(true);
    });
  }

  #miss(): void {
    if (this.#tries < TRIES) this.#send();
    else this.#conclude(false);
  }

  #conclude(answering: boolean): void {
    const isNews = answering !== this.answering;
    this.answering = answering;
    this.#rest();
    if (isNews) this.#host.changed();
  }

  #rest(): void {
    this.#afterLastPing(this.#intervalMs * (this.answering ? 1 : INTERVALS_ONCE_FAILED), () => this.#beginRound());
  }

  #afterLastPing(ms: number, action: () => void): void {
    const { clock } = this.#host;
    this.#cancel?.();
    this.#cancel = clock.after(Math.max(0, this.#sentAt + ms - clock.uptime()), action);
  }
}
