/** What one slot's daemon hands over to the next, whichever slot that turns out to be. */
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import type { Counter, FilterCount } from '../../engine/reports.ts';
import { type Running, type RunningContext, runningPart, type ServicesAccess } from '../running.ts';

/** What a version on trial must match to be kept. */
export interface Expectations {
  readonly revision: number;
  readonly ports: number;
}

interface Handover extends Expectations {
  readonly counters: readonly Pick<Counter, 'name' | 'packets'>[];
  readonly filters: readonly FilterCount[];
}

const HANDOVER = is.fields({
  ...{ revision: is.count, ports: is.count },
  counters: is.someOf(is.fields({ name: is.text, packets: is.count })),
  filters: is.someOf(is.fields({ name: is.text, matches: is.count, packets: is.count, bytes: is.count })),
});

class Upgrading implements Running {
  /** From the start of an upgrade until it fails or the machine restarts. */
  isBusy = false;
  readonly received: Handover | undefined;
  readonly call: ServicesAccess['call'];
  readonly #context: RunningContext;
  readonly #file: StateFile<Handover | null>;
  #leaving?: Expectations;

  constructor(context: RunningContext) {
    this.#context = context;
    this.call = context.services.call;
    this.#file = context.stateFile({ name: 'handover', version: 1, shape: is.orNull(HANDOVER) });
    this.received = this.#file.read() ?? undefined;
  }

  async start(): Promise<void> {
    if (!this.received) return;
    await this.#context.dataplane.addCounts(this.received.counters, this.received.filters);
    await this.#file.write(null);
  }

  async stop(): Promise<void> {
    if (this.#leaving) await this.handOver(this.#leaving);
  }

  /** It is written now, in case the power goes, and again at the stop. */
  async handOver(expectations: Expectations): Promise<void> {
    this.#leaving = expectations;
    const { dataplane } = this.#context;
    const counters = (await dataplane.counters()).map(({ name, packets }) => ({ name, packets }));
    await this.#file.write({ ...expectations, counters, filters: await dataplane.filterCounts() });
  }
}

export const upgrading = runningPart((context) => new Upgrading(context));
