/** Keeps the kernel's queues in line with the lanes, and adds up what they have counted. One call at a time. */
import {
  addTraffic,
  type LaneCount,
  type LaneRules,
  type LaneTraffic,
  NO_LANE_TRAFFIC,
} from '../../os/engine/lane-rules.ts';
import { classLine, leafQueue, parseTree, queueHandle, removalLine, rootLines, staleClasses } from './htb.ts';
import { run, tcBatch } from './iproute.ts';
import { type Direction, planClasses } from './lane-classes.ts';
import { feedFunnel, makeFunnel, removeFunnel } from './lane-funnel.ts';
import { LANES_HANDLE, removeLanes } from './tc-filters.ts';
import type { Wiring } from './wiring.ts';

/** The one device through which all traffic of a direction leaves. */
export interface LaneExit {
  readonly direction: Direction;
  readonly device: string;
  readonly mtu: number;
}

interface Qdisc extends LaneTraffic {
  readonly dev: string;
  readonly handle: string;
  readonly kind: string;
}

interface Queue {
  readonly lane: string;
  readonly direction: Direction;
  /** The kernel's counts when they were last added to the lane's. */
  seen: LaneTraffic;
}

/** The kernel reports packets and drops in 32 bits. Fewer bytes mean that the queue is a new one. */
function growth(seen: LaneTraffic, now: LaneTraffic): LaneTraffic {
  const { bytes, packets, drops } = addTraffic(now, now.bytes < seen.bytes ? NO_LANE_TRAFFIC : seen, -1);
  return { bytes, packets: packets >>> 0, drops: drops >>> 0 };
}

export class Shaper {
  private rules: LaneRules | undefined;
  /** Until the kernel refuses fq_codel. */
  private hasFairQueues = true;
  /** By device, the lines that made its classes. */
  private readonly built = new Map<string, string>();
  /** By device and handle. */
  private queues = new Map<string, Queue>();
  /** By direction and lane. A lane that has gone stays in the master's sum. */
  private readonly totals = { toWan: new Map<string, LaneTraffic>(), toLan: new Map<string, LaneTraffic>() };

  /** Every step can be repeated, and takes over what an earlier daemon left. */
  async follow(rules: LaneRules | undefined, exits: readonly LaneExit[], wiring: Wiring): Promise<void> {
    try {
      await this.arrange(rules, exits, wiring);
    } catch (error) {
      if (!this.hasFairQueues || !(error as Error).message.includes('fq_codel')) throw error;
      this.hasFairQueues = false;
      await this.arrange(rules, exits, wiring);
    }
  }

  async counts(): Promise<LaneCount[]> {
    if (!this.rules) return [];
    await this.collect();
    const { toWan, toLan } = this.totals;
    const all = (totals: Map<string, LaneTraffic>) =>
      [...totals.values()].reduce((a, b) => addTraffic(a, b), NO_LANE_TRAFFIC);
    const names = new Set([...this.rules.others.map(({ name }) => name), ...toWan.keys(), ...toLan.keys()]);
    names.delete(this.rules.master.name);
    const others = [...names].map((name) => ({
      name,
      toWan: toWan.get(name) ?? NO_LANE_TRAFFIC,
      toLan: toLan.get(name) ?? NO_LANE_TRAFFIC,
    }));
    return [{ name: this.rules.master.name, toWan: all(toWan), toLan: all(toLan) }, ...others];
  }

  /** Adds what the queues have counted to the totals. Returns every qdisc, by device and handle. */
  private async collect(): Promise<Map<string, Qdisc>> {
    const rows: Qdisc[] = JSON.parse(await run(['tc', '-json', '-statistics', 'qdisc', 'show']));
    const qdiscs = new Map(rows.map((row) => [`${row.dev} ${row.handle}`, row]));
    for (const [key, queue] of this.queues) {
      const now = qdiscs.get(key) ?? NO_LANE_TRAFFIC;
      const totals = this.totals[queue.direction];
      totals.set(queue.lane, addTraffic(totals.get(queue.lane) ?? NO_LANE_TRAFFIC, growth(queue.seen, now)));
      queue.seen = now;
    }
    return qdiscs;
  }

  /** New queues are ready before traffic is led to them, and before old ones go. */
  private async arrange(rules: LaneRules | undefined, exits: readonly LaneExit[], wiring: Wiring): Promise<void> {
    const qdiscs = await this.collect();
    const isWanted = (device: string) => rules !== undefined && exits.some((exit) => exit.device === device);
    this.rules = rules;
    this.queues = new Map();
    if (isWanted(wiring.funnel)) await makeFunnel(wiring);
    if (rules) for (const exit of exits) await this.build(rules, exit, qdiscs);
    if (isWanted(wiring.funnel)) await feedFunnel(wiring);
    else if ([...qdiscs.values()].some(({ dev }) => dev === wiring.funnel)) await removeFunnel(wiring);
    const shaped = [...wiring.nics, ...wiring.ownDevices].filter((device) => qdiscs.has(`${device} ${LANES_HANDLE}`));
    for (const device of shaped) if (!isWanted(device)) await removeLanes(device);
  }

  private async build(rules: LaneRules, exit: LaneExit, qdiscs: ReadonlyMap<string, Qdisc>): Promise<void> {
    const { device, direction, mtu } = exit;
    const plan = planClasses(rules, direction);
    const leaves = plan.flatMap(({ id, queue }) => {
      if (!queue) return [];
      const made = leafQueue(device, mtu, id, queue.usualRate, this.hasFairQueues && !queue.isUrgent);
      return [{ id, lane: queue.lane, key: `${device} ${queueHandle(id)}`, ...made }];
    });
    const lines = [...plan.map((each) => classLine(device, mtu, each)), ...leaves.flatMap((leaf) => leaf.lines)];
    const hasRoot = qdiscs.has(`${device} ${LANES_HANDLE}`);
    let stale: number[] = [];
    if (!hasRoot || this.built.get(device) !== lines.join()) {
      this.built.delete(device);
      // A qdisc cannot change its kind, so such a leaf is made anew.
      const changed = new Set(leaves.filter(({ key, kind }) => qdiscs.get(key)?.kind !== kind).map(({ id }) => id));
      const lasting = plan.filter(({ id }) => !changed.has(id));
      if (hasRoot) stale = staleClasses(parseTree(await run(['tc', 'class', 'show', 'dev', device])), lasting);
      // An HTB's own settings cannot be changed, so its line is not repeated.
      const start = rootLines(device).slice(hasRoot ? 1 : 0);
      await tcBatch([...start, ...stale.map((id) => removalLine(device, id)), ...lines]);
      this.built.set(device, lines.join());
    }
    for (const { id, key, lane } of leaves) {
      const seen = (stale.includes(id) ? undefined : qdiscs.get(key)) ?? NO_LANE_TRAFFIC;
      this.queues.set(key, { lane, direction, seen });
    }
  }
}
