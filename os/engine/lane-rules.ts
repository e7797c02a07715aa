/**
 * Lanes as plain data, and their numbers on the packet path. A session holds its lane's tag: the lane's number, shifted
 * left by two, plus 2, plus 1 for `fast-ack`. A bare acknowledgement is marked with the tag, and any other packet with
 * the tag less that last bit. A mark is also the number of the kernel's class that queues the packet.
 */
import type { Match } from './rules.ts';

export interface Speed {
  /** In bits a second. */
  readonly rate: number;
  readonly give?: boolean;
  readonly take?: boolean;
}

export interface LaneRule {
  readonly name: string;
  /** From 1 to `LAST_LANE_NUMBER`. */
  readonly number: number;
  /** Absent: no limit but the master's. */
  readonly toWan?: Speed;
  readonly toLan?: Speed;
  readonly fastAck?: boolean;
}

export interface ShapeRule {
  readonly name?: string;
  readonly match: Match;
  readonly lane: LaneRule;
}

export interface LaneRules {
  /** It caps all the others, and carries what no shape matches. */
  readonly master: LaneRule;
  readonly others: readonly LaneRule[];
  readonly shapes: readonly ShapeRule[];
}

/** Bytes and packets are those sent, as whole frames. */
export interface LaneTraffic {
  readonly bytes: number;
  readonly packets: number;
  readonly drops: number;
}

export const NO_LANE_TRAFFIC: LaneTraffic = { bytes: 0, packets: 0, drops: 0 };

export function addTraffic(one: LaneTraffic, other: LaneTraffic, sign = 1): LaneTraffic {
  return {
    bytes: one.bytes + sign * other.bytes,
    packets: one.packets + sign * other.packets,
    drops: one.drops + sign * other.drops,
  };
}

export interface LaneCount {
  readonly name: string;
  readonly toWan: LaneTraffic;
  readonly toLan: LaneTraffic;
}

export const MASTER_NUMBER = 1;
/** Keeps marks below 0x8000, from where the kernel numbers queues itself. */
export const LAST_LANE_NUMBER = 0x1fff;
/** The tag and the mark of traffic that passes every queue. */
export const NO_LANE = 0;
export const FAST_ACK = 1;

export function tagOf({ number, fastAck }: LaneRule): number {
  return (number << 2) | 2 | (fastAck ? FAST_ACK : 0);
}

export function dataMarkOf(tag: number): number {
  return tag & ~FAST_ACK;
}
