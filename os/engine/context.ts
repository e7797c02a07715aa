import { type Counts, type DropReason, zeroCounts } from './counters.ts';
import type { FlowObserver } from './offload.ts';
import type { Policy } from './policy.ts';
import type { EngineOptions, Output, Port } from './ports.ts';
import { RateLimit } from './rate-limit.ts';
import { rowOf, SIDE_NAMES, type Side, TUNNELS } from './rules.ts';
import { portOfTunnel } from './tunnels.ts';

const NOTICES_PER_SECOND = 200;

/** What all parts of the engine share. */
export class Context {
  now: number;
  policy: Policy;
  observer: FlowObserver | undefined;
  counts: Counts = zeroCounts();
  readonly ports: Port[];
  readonly output: Output;
  readonly random: () => number;
  /** Frames of the engine's own, to be taken as if received once the current one is done with. */
  readonly loopback: { readonly side: Side; readonly frame: Buffer }[] = [];
  private readonly notices: RateLimit[];

  constructor(options: EngineOptions, policy: Policy, now: number) {
    this.now = now;
    this.policy = policy;
    this.ports = [...options.ports];
    this.output = options.output;
    this.random = options.random;
    this.followTunnels();
    this.notices = this.limitEachSide(NOTICES_PER_SECOND);
  }

  /** Gives each of the policy's tunnels a port. One that is gone keeps a port that is down. */
  followTunnels(): void {
    const { ports, policy } = this;
    const last = Math.max(ports.length - 1, ...policy.tunnels.keys());
    for (let side = TUNNELS; side <= last; side++) ports[side] = portOfTunnel(policy.tunnels.get(side));
  }

  /** Limits are kept by side, so that a flood on one does not silence another. */
  limitEachSide(perSecond: number): RateLimit[] {
    return SIDE_NAMES.map(() => new RateLimit(perSecond));
  }

  drop(reason: DropReason): void {
    this.counts[reason]++;
  }

  send(side: Side, frame: Buffer, mark = 0): void {
    this.output.send(side, frame, 0, frame.length, mark);
  }

  /** Whether one of `limitEachSide`'s limits has room for another answer. */
  mayAnswer(limits: readonly RateLimit[], side: Side): boolean {
    if (limits[rowOf(side)].allows(this.now)) return true;
    this.counts['answers-limited']++;
    return false;
  }

  /** Whether traffic from this side may cause another event for the log. */
  mayNotify(side: Side): boolean {
    if (this.notices[rowOf(side)].allows(this.now)) return true;
    this.counts['notices-limited']++;
    return false;
  }
}
