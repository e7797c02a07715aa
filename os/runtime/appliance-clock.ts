/** The appliance's time of day: the machine's, plus an offset. Only on the image is the machine's own clock set. */
import * as is from '../config/store/shape.ts';
import type { StateFile } from '../config/store/state-file.ts';
import type { Store } from '../config/store/store.ts';
import { type Cancel, type Clock, isSet, type SettableClock } from '../features/clock.ts';
import type { BootImage } from '../features/upgrade/boot-image.ts';

interface Correction {
  readonly offsetMs: number;
  /** What the machine's clock showed when the offset was taken. */
  readonly machineTime: number;
}

const CORRECTION = is.orNull(is.fields({ offsetMs: is.timeOffset, machineTime: is.time }));

export class ApplianceClock implements SettableClock {
  readonly #machine: Clock;
  readonly #file: StateFile<Correction | null>;
  readonly #image?: Pick<BootImage, 'setClock'>;
  #correction?: Correction;

  constructor(machine: Clock, store: Store, warn: (text: string) => void, image?: Pick<BootImage, 'setClock'>) {
    this.#machine = machine;
    this.#image = image;
    this.#file = store.stateFile({ name: 'clock', version: 1, shape: CORRECTION }, warn);
    const stored = this.#file.read();
    if (!stored || this.#machine.now() + stored.offsetMs < 0) return;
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

  async set(time: number | undefined): Promise<boolean> {
    const reached = (time !== undefined && this.#image?.setClock(time)) || 'none';
    const machineTime = this.#machine.now();
    const needsOffset = time !== undefined && reached === 'none';
    this.#correction = needsOffset ? { offsetMs: time - machineTime, machineTime } : undefined;
    return (await this.#file.write(this.#correction ?? null)) && reached !== 'system';
  }
}
