/** The lanes' counts since `clear counters`. The dataplane's own only rise, as the statistics need. */
import type { Rights } from '../../config/rights.ts';
import { addTraffic, type LaneCount } from '../../engine/lane-rules.ts';
import { type RunningContext, runningPart } from '../running.ts';
import { lane } from './declarations.ts';

class LaneCounts {
  readonly #context: RunningContext;
  readonly #atClearing = new Map<string, LaneCount>();

  constructor(context: RunningContext) {
    this.#context = context;
  }

  async list(): Promise<LaneCount[]> {
    return (await this.#context.dataplane.laneCounts()).map((count) => {
      const { name, toWan, toLan } = count;
      const zero = this.#atClearing.get(name);
      return zero
        ? { name, toWan: addTraffic(toWan, zero.toWan, -1), toLan: addTraffic(toLan, zero.toLan, -1) }
        : count;
    });
  }

  /** Only the lanes that these rights may view. */
  async clear(rights: Rights): Promise<void> {
    for (const count of await this.#context.dataplane.laneCounts()) {
      const entry = this.#context.configuration().find(lane, count.name);
      if (entry && rights.mayView(entry)) this.#atClearing.set(count.name, count);
    }
  }
}

export const laneCounts = runningPart((context) => new LaneCounts(context));
