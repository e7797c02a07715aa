/** Joins the engine to its queues and its clock, on the packet thread. */

import { randomFillSync } from 'node:crypto';
import { BATCH_FRAMES, FrameQueues } from '../../drivers/linux/frame-queues.ts';
import { whyNoCache } from '../../drivers/linux/kernel-cache.ts';
import type { SideState } from '../../drivers/linux/port-set.ts';
import { ROW_WORDS } from '../../drivers/linux/sockets.ts';
import { type TunnelPorts, TunnelSwitch } from '../../drivers/linux/tunnel-ports.ts';
import { Engine } from '../engine/engine.ts';
import type { Policy } from '../engine/policy.ts';
import { type Task, TICK_MS } from '../engine/ports.ts';
import type { Counter, EngineEvent } from '../engine/reports.ts';
import { LAN, SIDE_NAMES, type Side, TUNNELS, WAN } from '../engine/rules.ts';
import type { CacheReport } from '../features/dataplane.ts';
import { Gathering } from './gathering.ts';
import { RunningCache } from './packet-thread-cache.ts';

export interface PumpOptions {
  readonly policy: Policy;
  readonly capacity: number;
  readonly sides: readonly SideState[];
  readonly cache: boolean;
}

export interface StartReport {
  /** Absent if the cache is on. */
  readonly whyNoCache?: string;
  /** Present only if the cache is on, and frames come by the sockets all the same. */
  readonly whyNoRings?: string;
  readonly sessionsTakenOver: number;
}

/** CLOCK_MONOTONIC, which the cache reads too, and which goes on from one daemon to the next. */
const CLOCK_OFFSET_MS = Number(process.hrtime.bigint()) / 1e6 - performance.now();

function readClock(): number {
  return Math.floor(performance.now() + CLOCK_OFFSET_MS);
}

function randomSource(): () => number {
  const pool = new Uint32Array(1024);
  let left = 0;
  return () => {
    if (left === 0) left = randomFillSync(pool).length;
    return pool[--left];
  };
}

export class Pump {
  readonly engine: Engine;
  readonly startReport: StartReport;
  readonly queues: FrameQueues;
  readonly gathering = new Gathering();
  private readonly report: (events: EngineEvent[]) => void;
  /** By side, the frames that found its queue full. */
  private readonly overflows = SIDE_NAMES.map(() => 0);
  private cache: RunningCache | undefined;
  private events: EngineEvent[] = [];
  private now = readClock();
  private nextTick = 0;

  /** The requests that the engine cannot answer, or not alone. */
  readonly requests = {
    setSides: this.setSides.bind(this),
    setTunnelPorts: this.setTunnelPorts.bind(this),
    counters: this.counters.bind(this),
    clearCounters: this.clearCounters.bind(this),
    cache: this.cacheReport.bind(this),
    emptyCache: () => this.cache?.flows.empty(),
    apply: this.apply.bind(this),
  };

  constructor(descriptors: readonly number[], options: PumpOptions, report: (events: EngineEvent[]) => void) {
    const queues = new FrameQueues(descriptors);
    this.queues = queues;
    this.report = report;
    const output = { send: queues.send.bind(queues), event: (event: EngineEvent) => this.events.push(event) };
    const ports = options.sides.map(({ port }) => port);
    const { capacity, policy } = options;
    this.engine = new Engine({ capacity, ports, output, random: randomSource() }, policy, this.now);
    for (const [side, { exit }] of options.sides.entries()) queues.setExit(side, exit);
    const whyNoRings = options.cache ? this.startRings() : undefined;
    this.startReport = { ...this.startCache(options), whyNoRings: this.cache && whyNoRings };
  }

  /** No turn may follow. */
  close(): void {
    this.cache?.close();
    this.queues.close();
  }

  microsecondsToSpare(): number {
    if (this.queues.hasLeftovers) return 0;
    return Math.max(0, Math.min(this.nextTick - this.now, this.cache?.msToSpare ?? TICK_MS)) * 1000;
  }

  /** Serves one batch of each side whose bit is set. */
  serveFrames(ready: number): void {
    this.now = readClock();
    this.engine.setTime(this.now);
    this.cache?.setTime(this.now);
    let served = 0;
    let isBehind = false;
    for (let side = 0; side < SIDE_NAMES.length; side++) {
      const frames = this.queues.mayHaveFrames(side, ready) ? this.serveBatch(side) : 0;
      this.cache?.served(side, this.queues.received, frames);
      served += frames;
      isBehind ||= frames === BATCH_FRAMES;
    }
    this.gathering.noteTurn(this.now, served, isBehind);
  }

  finishTurn(): void {
    if (this.now >= this.nextTick && !this.engine.tick()) this.nextTick = this.now + TICK_MS;
    this.queues.flush();
    this.cache?.finishTurn();
    if (this.events.length === 0) return;
    this.report(this.events);
    this.events = [];
  }

  private startCache({ cache, capacity, sides }: PumpOptions): StartReport {
    if (!cache) return { whyNoCache: '--no-cache was given', sessionsTakenOver: 0 };
    try {
      this.cache = new RunningCache(this.engine, capacity, sides, this.queues.rings, this.now);
      return { sessionsTakenOver: this.cache.sessionsTakenOver };
    } catch (error) {
      if (!(error instanceof Error && 'code' in error)) throw error;
      return { whyNoCache: whyNoCache(error), sessionsTakenOver: 0 };
    }
  }

  /** Returns why not, if they cannot be had. */
  private startRings(): string | undefined {
    try {
      for (const side of [WAN, LAN]) this.queues.useRing(side);
      return undefined;
    } catch (error) {
      if (!(error instanceof Error && 'code' in error)) throw error;
      return error.message;
    }
  }

  private serveBatch(side: Side): number {
    const { engine, queues } = this;
    const { buffer, received } = queues;
    const frames = queues.receive(side);
    for (let row = 0; row < frames * ROW_WORDS; row += ROW_WORDS) engine.lookAhead.expect(buffer, received[row]);
    engine.lookAhead.fetch();
    for (let row = 0; row < frames * ROW_WORDS; row += ROW_WORDS) {
      const from = side === TUNNELS ? queues.tunnels?.sideOf(buffer, received[row]) : side;
      if (from !== undefined) engine.receive(from, buffer, received[row], received[row + 1]);
    }
    queues.flush();
    return frames;
  }

  private setSides(sides: readonly SideState[]): void {
    for (const [side, { port, exit }] of sides.entries()) {
      this.queues.setExit(side, exit);
      this.engine.setPort(side, port);
    }
    this.cache?.setSides(sides);
  }

  private setTunnelPorts(ports: TunnelPorts): void {
    this.queues.tunnels = new TunnelSwitch(ports);
    this.cache?.setTunnelPorts(ports);
  }

  private *apply(policy: Policy): Task<void> {
    yield* this.engine.control.apply(policy);
    this.cache?.beat();
  }

  private *counters(): Task<Counter[]> {
    const ofEngine = yield* this.engine.control.counters();
    const ofQueues = SIDE_NAMES.map((name, side) => {
      this.overflows[side] += this.queues.takeOverflow(side);
      const meaning = `Came from ${name} faster than the engine could take them`;
      return { name: `${name}-queue-full`, meaning, isDrop: true, packets: this.overflows[side] };
    });
    const meaning = 'Its lane or exit was full, or the exit was down or too narrow';
    return [...ofEngine, ...ofQueues, { name: 'send-failed', meaning, isDrop: true, packets: this.queues.unsent }];
  }

  private *clearCounters(amongFilters?: readonly string[]): Task<void> {
    for (const side of SIDE_NAMES.keys()) this.queues.takeOverflow(side);
    this.overflows.fill(0);
    this.queues.unsent = 0;
    yield* this.engine.control.clearCounters(amongFilters);
    this.cache?.flows.clearCounts();
  }

  private cacheReport(): Task<CacheReport> | CacheReport {
    return this.cache?.report() ?? { on: false, reason: this.startReport.whyNoCache as string };
  }
}
