/** Keeps the kernel's queues in line with the lanes, and adds up what they have counted. One call at a time. */
import { type LaneCount, type LaneRules, type LaneTraffic, NO_LANE_TRAFFIC } from '../../os/engine/lane-rules.ts';
import { LANES_HANDLE, removeLanes } from './devices.ts';
import { classLines, fairQueueLines, parseTree, queueHandle, removalLine, rootLines, staleClasses } from './htb.ts';
import { batch, query, run } from './iproute.ts';
import { type Direction, planClasses } from './lane-classes.ts';

/** The one device through which all traffic of a direction leaves. */
export interface LaneExit {
  readonly direction: Direction;
  readonly device: string;
  readonly mtu: number;
}

interface Qdisc extends LaneTraffic {
  readonly dev: string;
  readonly handle: string;
}

interface Queue {
  readonly lane: string;
  readonly direction: Direction;
  /** The kernel's counts when they were last added to the lane's. */
  seen: LaneTraffic;
}

function sum(one: LaneTraffic, other: LaneTraffic, sign = 1): LaneTraffic {
  return {
    bytes: one.bytes + sign * other.bytes,
    packets: one.packets + sign * other.packets,
    drops: one.drops + sign * other.drops,
  };
}

/** The kernel reports packets and drops in 32 bits. Fewer bytes mean that the queue is a new one. */
function growth(seen: LaneTraffic, now: LaneTraffic): LaneTraffic {
  const { bytes, packets, drops } = sum(now, now.bytes < seen.bytes ? NO_LANE_TRAFFIC : seen, -1);
  return { bytes, packets: packets >>> 0, drops: drops >>> 0 };
}

export class Shaper {
  private rules: LaneRules | undefined;
  /** By device, the lines that made its classes. */
  private readonly built = new Map<string, string>();
  /** By device and handle. */
  private queues = new Map<string, Queue>();
  /** By direction and lane. A lane that has gone stays in the master's sum. */
  private readonly totals = { toWan: new Map<string, LaneTraffic>(), toLan: new Map<string, LaneTraffic>() };

  /** `ownDevices` are all that may have lanes on them, perhaps from an earlier daemon. Every step can be repeated. */
  async follow(rules: LaneRules | undefined, exits: readonly LaneExit[], ownDevices: readonly string[]): Promise<void> {
    const qdiscs = await this.collect();
    const isWanted = (device: string) => rules && exits.some((exit) => exit.device === device);
    const unwanted = ownDevices.filter((device) => qdiscs.has(`${device} ${LANES_HANDLE}`) && !isWanted(device));
    await batch('tc', unwanted.map(removeLanes));
    this.rules = rules;
    this.queues = new Map();
    if (rules) for (const exit of exits) await this.build(rules, exit, qdiscs);
  }

  async counts(): Promise<LaneCount[]> {
    if (!this.rules) return [];
    await this.collect();
    const { toWan, toLan } = this.totals;
    const all = (totals: Map<string, LaneTraffic>) => [...totals.values()].reduce((a, b) => sum(a, b), NO_LANE_TRAFFIC);
    const others = this.rules.others.map(({ name }) => ({
      name,
      toWan: toWan.get(name) ?? NO_LANE_TRAFFIC,
      toLan: toLan.get(name) ?? NO_LANE_TRAFFIC,
    }));
    return [{ name: this.rules.master.name, toWan: all(toWan), toLan: all(toLan) }, ...others];
  }

  /** Adds what the queues have counted to the totals. Returns every qdisc, by device and handle. */
  private async collect(): Promise<Map<string, Qdisc>> {
    const rows = await query<Qdisc>('tc', '-statistics', 'qdisc', 'show');
    const qdiscs = new Map(rows.map((row) => [`${row.dev} ${row.handle}`, row]));
    for (const [key, queue] of this.queues) {
      const now = qdiscs.get(key) ?? NO_LANE_TRAFFIC;
      const totals = this.totals[queue.direction];
      totals.set(queue.lane, sum(totals.get(queue.lane) ?? NO_LANE_TRAFFIC, growth(queue.seen, now)));
      queue.seen = now;
    }
    return qdiscs;
  }

  private async build(rules: LaneRules, exit: LaneExit, qdiscs: ReadonlyMap<string, Qdisc>): Promise<void> {
    const { device, direction, mtu } = exit;
    const plan = planClasses(rules, direction);
    const lines = plan.flatMap((each) => classLines(device, mtu, each));
    const hasRoot = qdiscs.has(`${device} ${LANES_HANDLE}`);
    let stale: number[] = [];
    if (!hasRoot || this.built.get(device) !== lines.join()) {
      this.built.delete(device);
      if (hasRoot) stale = staleClasses(parseTree(await run(['tc', 'class', 'show', 'dev', device])), plan);
      // An HTB's own settings cannot be changed, so its line is not repeated.
      const start = rootLines(device).slice(hasRoot ? 1 : 0);
      await batch('tc', [...start, ...stale.map((id) => removalLine(device, id)), ...lines]);
      // Without fq_codel in the kernel the first line fails, and the plain queues stay.
      const fairQueues = plan.flatMap((each) => fairQueueLines(device, mtu, each));
      await batch('tc', fairQueues).catch(() => {});
      this.built.set(device, lines.join());
    }
    for (const { id, queue } of plan) {
      const key = `${device} ${queueHandle(id)}`;
      const seen = (stale.includes(id) ? undefined : qdiscs.get(key)) ?? NO_LANE_TRAFFIC;
      if (queue) this.queues.set(key, { lane: queue.lane, direction, seen });
    }
  }
}
