/** The appliance's time of day: the machine's, plus an offset. The machine's own clock is never set. */
import type { StateFile } from '../config/store/state-file.ts';
import type { Store } from '../config/store/store.ts';
import { type Cancel, type Clock, isSet, type SettableClock } from '../features/clock.ts';

interface Correction {
  readonly offsetMs: number;
  /** What the machine's clock showed when the offset was taken. */
  readonly machineTime: number;
}

export class ApplianceClock implements SettableClock {
  readonly #machine: Clock;
  readonly #file: StateFile<Correction | null>;
  #correction?: Correction;

  constructor(machine: Clock, store: Store, warn: (text: string) => void) {
    this.#machine = machine;
    this.#file = store.stateFile({ name: 'clock', version: 1 }, warn);
    const stored = this.#file.read();
    if (!stored || !Number.isFinite(stored.offsetMs)) return;
    // A machine with no battery counts from the same day at each boot, and the time that it was off is lost.
    const hasRestarted = !isSet(stored.machineTime) && this.#machine.now() < stored.machineTime;
    if (hasRestarted) void this.#file.write(null);
    else this.#correction = stored;
  }

  /** An offset from a clock that was unset means nothing once that clock is set, nor the other way round. */
  get offsetMs(): number {
    const correction = this.#correction;
    return correction && isSet(correction.machineTime) === isSet(this.#machine.now()) ? correction.offsetMs : 0;
  }

  now(): number {
    return this.#machine.now() + this.offsetMs;
  }

  uptime(): number {
    return this.#machine.uptime();
  }

  after(ms: number, action: () => void): Cancel {
    return this.#machine.after(ms, action);
  }

  set(time: number | undefined): Promise<boolean> {
    const machineTime = this.#machine.now();
    this.#correction = time === undefined ? undefined : { offsetMs: time - machineTime, machineTime };
    return this.#file.write(this.#correction ?? null);
  }
}
