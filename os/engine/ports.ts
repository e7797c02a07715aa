/** How a driver and the engine meet. Time is in milliseconds on a clock that never goes back. */
import type { Mac } from '../wire/address.ts';
import type { Connection, EngineEvent, EngineRequests, SessionSelector, TracedPacket, TraceReport } from './reports.ts';
import type { Side } from './rules.ts';

export interface Port {
  /** The appliance's own MAC on this side. */
  readonly mac: Mac;
  readonly mtu: number;
  readonly up: boolean;
}

export interface Output {
  /**
   * A whole wire frame, tags included. It is either in the buffer given to `receive`, where the engine will not touch
   * it again, or in one of the engine's own, which must be copied before returning. `mark` names its lane's queue, or is 0.
   */
  send(side: Side, bytes: Buffer, start: number, length: number, mark: number): void;
  event(event: EngineEvent): void;
}

export interface EngineOptions {
  /** The most sessions that the table holds. Memory is touched only as it fills. */
  readonly capacity: number;
  /** By side. */
  readonly ports: readonly Port[];
  readonly output: Output;
  /** 32 unpredictable bits. */
  readonly random: () => number;
}

/** Long work, in steps of about a millisecond, between which the driver serves packets. */
export type Task<Result> = Generator<void, Result, void>;

export type Tasks<Requests> = {
  [Name in keyof Requests]: Requests[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Task<Result>
    : never;
};

export interface Control<Policy> extends Tasks<EngineRequests> {
  /** New packets follow the policy from the first step on. The later steps re-route sessions whose path is gone. */
  apply(policy: Policy): Task<void>;
  /** Whether `policy` would let the same host open this connection again, to `newPort`. */
  admits(policy: Policy, connection: Connection, newPort: number): Task<boolean>;
  refusedBy(policy: Policy, selector: SessionSelector, limit: number): Task<ReturnType<EngineRequests['sessions']>>;
  /** What `policy`, or else the one in force, would do with a first packet. Nothing changes. */
  trace(packet: TracedPacket, policy?: Policy): Task<TraceReport>;
}

/** How often the driver calls `tick`. It calls again at once while `tick` returns true. */
export const TICK_MS = 100;
