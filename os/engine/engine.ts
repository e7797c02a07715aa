import { CacheAccess } from './cache-access.ts';
import { Context } from './context.ts';
import { controlOf, followPolicy } from './control.ts';
import { Intake } from './intake.ts';
import { LookAhead } from './look-ahead.ts';
import type { FlowAccess, FlowObserver } from './offload.ts';
import { Parts } from './parts.ts';
import type { Policy } from './policy.ts';
import type { Control, EngineOptions, Port, Task } from './ports.ts';
import type { Side } from './rules.ts';

const AGEING_MS = 500;

/** Frames, time and random numbers go in; frames and events come out. */
export class Engine {
  readonly control: Control<Policy>;
  readonly flows: FlowAccess;
  /** A driver that has a batch of frames may show it them first. */
  readonly lookAhead: LookAhead;
  private readonly parts: Parts;
  private readonly intake: Intake;
  private isStarted = false;
  /** Checks the sessions that were taken over against this daemon's policy. */
  private startUp: Task<void> | undefined;
  private agedAt: number;

  constructor(options: EngineOptions, policy: Policy, now: number) {
    this.parts = new Parts(new Context(options, policy, now), options.capacity);
    this.parts.sessions.filters.follow(policy.filters);
    this.intake = new Intake(this.parts);
    this.lookAhead = new LookAhead(this.parts.sessions.table, this.parts.decision);
    this.flows = new CacheAccess(this.parts, this.intake.traffic);
    this.control = controlOf(this.parts, this.intake, () => this.start());
    this.agedAt = now;
  }

  observe(observer: FlowObserver): void {
    this.parts.context.observer = observer;
  }

  /** Sets the time for all that follows. Once for each batch of frames is enough. */
  setTime(now: number): void {
    this.parts.context.now = now;
  }

  /** The frame may be rewritten in place. */
  receive(side: Side, bytes: Buffer, start: number, length: number): void {
    this.start();
    this.intake.receive(side, bytes, start, length);
    if (this.parts.context.loopback.length > 0) this.intake.drainLoopback();
  }

  /** Does what is due. Returns whether more is. */
  tick(): boolean {
    const { context, answers, dhcp, lanSearch, neighbours, sessions } = this.parts;
    this.start();
    if (this.startUp?.next().done) this.startUp = undefined;
    answers.sendDue();
    if (context.now - this.agedAt >= AGEING_MS) {
      this.agedAt = context.now;
      neighbours.age();
      dhcp.expire();
      this.intake.arp.tick();
      this.intake.reassembly.expire();
    }
    lanSearch.expire();
    this.intake.drainLanSearch();
    this.intake.drainLoopback();
    return sessions.sweep() || this.startUp !== undefined;
  }

  setPort(side: Side, port: Port): void {
    const { context, hops, macs, neighbours } = this.parts;
    const before = context.ports[side];
    context.observer?.withdrawRefusals();
    context.ports[side] = port;
    if (before.up && !port.up) macs.forget(side);
    if (!this.isStarted) return;
    if (port.mac !== before.mac) hops.publishAll();
    if (!port.up || (before.up && port.mac === before.mac)) return;
    // The cable may now lead somewhere else.
    neighbours.clear(side);
    this.intake.arp.announce(context.policy.subnets.filter((subnet) => subnet.side === side));
  }

  /** Waits for the first use, as hops taken over from an earlier daemon must keep their indexes. */
  private start(): void {
    if (this.isStarted) return;
    this.isStarted = true;
    this.parts.hops.publishAll();
    this.startUp = followPolicy(this.parts, this.intake);
    this.startUp.next();
  }
}
