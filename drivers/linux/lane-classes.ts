/**
 * The HTB classes that make the lanes of one direction. Those in brackets exist only where they are needed.
 *
 *   [master] ─┬─ lane                     a leaf, or with fast-ack: lane ─┬─ acknowledgements
 *             ├─ what no shape matches                                    └─ data
 *             └─ [pool] ─── lanes that give or take
 *
 * HTB lets a class send at its `rate` whatever its parent says. So the rates are scaled to fit the master, and a
 * lane's limit is its `ceil`.
 */
import { dataMarkOf, type LaneRule, type LaneRules, type Speed, tagOf } from '../../os/engine/lane-rules.ts';

export type Direction = 'toWan' | 'toLan';

/** Rates are in bits a second. */
export interface LaneClass {
  readonly id: number;
  readonly parent: number;
  readonly rate: number;
  readonly ceil: number;
  /** Only a leaf has one. */
  readonly queue?: { readonly lane: string; readonly isUrgent: boolean; readonly usualRate: number };
}

export const TOP = 0;
const MASTER = 1;
const POOL = 2;
const UNLIMITED = 400e9;
/** Lanes without a rate, and what no shape matches, are sure of this much of the master between them. */
const OPEN_SHARE = 0.1;

function sumOf(speeds: readonly Speed[]): number {
  return speeds.reduce((sum, { rate }) => sum + rate, 0);
}

function classesOfLane(lane: LaneRule, parent: number, rate: number, ceil: number, limit: number): LaneClass[] {
  const tag = tagOf(lane);
  // A lane that takes runs anywhere between its own limit and its ceiling, and one queue must serve for both.
  const usualRate = Math.sqrt(Math.min(limit, ceil) * ceil);
  const data = { id: dataMarkOf(tag), parent, rate, ceil, queue: { lane: lane.name, isUrgent: false, usualRate } };
  if (!lane.fastAck) return [data];
  const whole = { id: lane.number << 2, parent, rate, ceil };
  const half = { parent: whole.id, rate: rate / 2 };
  return [whole, { ...data, ...half }, { ...data, ...half, id: tag, queue: { ...data.queue, isUrgent: true } }];
}

/** Parents come before their children. */
export function planClasses({ master, others }: LaneRules, direction: Direction): LaneClass[] {
  const cap = master[direction]?.rate ?? UNLIMITED;
  const top = master[direction] ? MASTER : TOP;
  const speeds = others.flatMap((lane) => lane[direction] ?? []);
  const asked = speeds.reduce((sum, { rate }) => sum + Math.min(rate, cap), 0);
  const scale = top === TOP ? 1 : Math.min(1, (cap * (1 - OPEN_SHARE)) / asked);
  const sureRateOf = ({ rate }: Speed): number => Math.min(rate, cap) * scale;
  const openRate = top === TOP ? UNLIMITED : (cap - asked * scale) / (others.length - speeds.length + 1);
  const pooled = speeds.filter(({ give, take }) => give || take);
  const given = sumOf(pooled.filter(({ give }) => give));

  const classes: LaneClass[] = top === TOP ? [] : [{ id: MASTER, parent: TOP, rate: cap, ceil: cap }];
  if (pooled.length > 0) {
    const rate = pooled.reduce((sum, speed) => sum + sureRateOf(speed), 0);
    classes.push({ id: POOL, parent: top, rate, ceil: Math.min(cap, sumOf(pooled)) });
  }
  for (const lane of [master, ...others]) {
    const speed = lane === master ? undefined : lane[direction];
    if (speed) {
      const ceil = speed.take ? given + (speed.give ? 0 : speed.rate) : speed.rate;
      const parent = speed.give || speed.take ? POOL : top;
      classes.push(...classesOfLane(lane, parent, sureRateOf(speed), Math.min(cap, ceil), speed.rate));
    } else {
      classes.push(...classesOfLane(lane, top, openRate, cap, cap));
    }
  }
  return classes;
}
