import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../os/features/clock.ts';

/** A clock that moves only when the test moves it. It starts on Monday 5 January 2026, at 09:00 UTC. */
export class ManualClock implements Clock {
  #offset = Date.UTC(2026, 0, 5, 9);
  #uptime = 0;
  readonly #timers = new Set<{ due: number; action: () => void }>();

  now() {
    return this.#offset + this.#uptime;
  }

  uptime() {
    return this.#uptime;
  }

  after(ms: number, action: () => void) {
    const timer = { due: this.#uptime + Math.max(ms, 0), action };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  get pendingTimers() {
    return this.#timers.size;
  }

  /** Makes the time of day jump. No timer runs. */
  set(time: number) {
    this.#offset = time - this.#uptime;
  }

  /** For a long wait: the timers that fall due in it run once, at the next `advance`, and not every few seconds. */
  skip(ms: number) {
    this.#uptime += ms;
  }

  /** Runs each timer at its time, and lets what it started finish before the next. */
  async advance(ms: number, settle: () => Promise<unknown> = nextTurn) {
    const end = this.#uptime + ms;
    await settle();
    for (let timer = this.#firstDue(end); timer; timer = this.#firstDue(end)) {
      this.#timers.delete(timer);
      this.#uptime = Math.max(this.#uptime, timer.due);
      timer.action();
      await settle();
    }
    this.#uptime = end;
  }

  #firstDue(end: number) {
    return [...this.#timers].filter(({ due }) => due <= end).sort((a, b) => a.due - b.due)[0];
  }
}
