/** Runs the flow cache from the packet thread's loop: its heartbeat, its chores, and its view of the queues. */

import { BATCH_FRAMES, type FrameQueues, MAX_QUEUE_FRAMES } from '../../drivers/linux/frame-queues.ts';
import { KernelCache } from '../../drivers/linux/kernel-cache.ts';
import type { SideState } from '../../drivers/linux/port-set.ts';
import { ROW_WORDS } from '../../drivers/linux/sockets.ts';
import type { TunnelPorts } from '../../drivers/linux/tunnel-ports.ts';
import type { Engine } from '../engine/engine.ts';
import { type Task, TICK_MS } from '../engine/ports.ts';
import { SIDE_NAMES, type Side, WAN } from '../engine/rules.ts';
import type { CacheReport } from '../features/dataplane.ts';
import { FlowCache } from '../flowcache/flow-cache.ts';
import { MAX_FLOWS } from '../flowcache/layout.ts';

const OVERLOAD_FRAMES = 1024;

/** Knows up to when a queue has been served, even one that a flood never lets run empty. */
class QueueWatch {
  servedUpTo: number;
  /** How many frames it has given since it was last empty. */
  unbrokenFrames = 0;
  private lapStart: number;
  private lapFrames = 0;

  constructor(now: number) {
    this.servedUpTo = this.lapStart = now;
  }

  /** `before` is a time before the queue was looked at. */
  note(frames: number, before: number): void {
    this.lapFrames += frames;
    this.unbrokenFrames = frames < BATCH_FRAMES ? 0 : this.unbrokenFrames + frames;
    if (frames < BATCH_FRAMES) this.servedUpTo = before;
    else if (this.lapFrames > MAX_QUEUE_FRAMES) this.servedUpTo = this.lapStart;
    else return;
    this.lapStart = before;
    this.lapFrames = 0;
  }
}

export class RunningCache {
  readonly flows: FlowCache;
  readonly sessionsTakenOver: number;
  private readonly kernel: KernelCache;
  private readonly engine: Engine;
  private readonly queues: readonly QueueWatch[];
  private upkeep: Task<void> | undefined;
  private eviction: Task<void> | undefined;
  private guarding: Task<void> | undefined;
  private lastTurn: number;
  private nextBeat = 0;
  private nextUpkeep = 0;

  /** Throws if the kernel or this build has no cache to offer. The engine must not have had a frame yet. */
  constructor(engine: Engine, capacity: number, sides: readonly SideState[], rings: FrameQueues['rings'], now: number) {
    this.engine = engine;
    this.lastTurn = now;
    this.queues = SIDE_NAMES.map(() => new QueueWatch(now));
    this.kernel = new KernelCache(sides, rings);
    try {
      this.kernel.serve(sides);
    } catch (error) {
      this.kernel.close();
      throw error;
    }
    for (const side of SIDE_NAMES.keys()) this.kernel.settings.setServed(side, now);
    this.flows = new FlowCache(this.kernel, engine.flows, capacity, now);
    engine.observe(this.flows);
    this.sessionsTakenOver = this.kernel.isInherited ? this.flows.takeOver() : 0;
  }

  /** How long the thread may sleep, for the cache's sake. */
  get msToSpare(): number {
    if (this.upkeep || this.eviction || this.guarding) return 0;
    return this.flows.handover.isHolding ? 1 : TICK_MS;
  }

  setTime(now: number): void {
    this.lastTurn = this.flows.now;
    this.flows.now = now;
  }

  /** The engine has sent on what came of these frames. Called for each side in each turn, even with none. */
  served(side: Side, table: Uint32Array, frames: number): void {
    const { handover, now } = this.flows;
    for (let mark = ROW_WORDS - 1; mark < frames * ROW_WORDS; mark += ROW_WORDS) {
      if (table[mark] !== 0) handover.countOff(table[mark], now);
    }
    this.queues[side].note(frames, this.lastTurn);
    this.kernel.settings.setServed(side, this.queues[side].servedUpTo);
    if (side === WAN && this.queues[WAN].unbrokenFrames >= OVERLOAD_FRAMES) this.flows.guard.noteOverload(now);
  }

  finishTurn(): void {
    const { flows } = this;
    if (flows.handover.isHolding) flows.handover.releaseHeld();
    if (flows.hasMovedMacs) this.eviction ??= flows.followMovedMacs();
    if (this.eviction?.next().done) this.eviction = undefined;
    if (flows.now >= this.nextBeat) this.beat();
    if (flows.now >= this.nextUpkeep) this.upkeep ??= flows.upkeep();
    if (flows.guard.isDue(flows.now)) this.guarding ??= flows.guard.upkeep(flows.now);
    if (this.guarding?.next().done) this.guarding = undefined;
    if (this.upkeep?.next().done) {
      this.upkeep = undefined;
      this.nextUpkeep = flows.now + TICK_MS;
    }
  }

  /** Also passes on what the policy says of ARP, neighbour discovery and lanes. */
  beat(): void {
    this.kernel.settings.beat(this.flows.now, this.engine.flows.bridgesDiscovery, this.engine.flows.hasLanes);
    this.nextBeat = this.flows.now + TICK_MS;
  }

  setSides(sides: readonly SideState[]): void {
    this.kernel.serve(sides);
  }

  setTunnelPorts(ports: TunnelPorts): void {
    this.kernel.serveTunnels(ports);
  }

  *report(): Task<CacheReport> {
    yield* this.flows.refreshAll();
    const { flows, packets, guard } = this.flows;
    return { on: true, flows, capacity: MAX_FLOWS, packets, refused: guard.refusals.packets };
  }

  close(): void {
    this.kernel.close();
  }
}
