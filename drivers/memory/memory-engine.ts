/** An engine whose ports are lists and whose clock moves when told to. One seed always gives one run. */
import { Engine } from '../../os/engine/engine.ts';
import { seededRandom } from '../../os/engine/hash.ts';
import { compilePolicy } from '../../os/engine/policy.ts';
import { type Port, type Task, TICK_MS } from '../../os/engine/ports.ts';
import type { EngineEvent } from '../../os/engine/reports.ts';
import { INNER, type Rules, type Side } from '../../os/engine/rules.ts';

export interface SentFrame {
  readonly side: Side;
  readonly frame: Buffer;
  readonly mark: number;
}

export interface MemoryOptions {
  readonly capacity?: number;
  readonly seed?: number;
  readonly ports?: readonly Port[];
}

export const MEMORY_PORTS: readonly Port[] = [0x02aa00000001, 0x02aa00000002, INNER.gatewayMac].map((mac) => ({
  mac,
  mtu: 1500,
  up: true,
}));

export function finish<Result>(task: Task<Result>): Result {
  for (;;) {
    const step = task.next();
    if (step.done) return step.value;
  }
}

export class MemoryEngine {
  readonly engine: Engine;
  readonly events: EngineEvent[] = [];
  now = 1_000_000;
  private sent: SentFrame[] = [];

  constructor(rules: Rules, { capacity = 4096, seed = 1, ports = MEMORY_PORTS }: MemoryOptions = {}) {
    const random = seededRandom(seed);
    const output = {
      send: (side: Side, bytes: Buffer, start: number, length: number, mark: number): void => {
        this.sent.push({ side, frame: Buffer.from(bytes.subarray(start, start + length)), mark });
      },
      event: (event: EngineEvent): void => {
        this.events.push(event);
      },
    };
    this.engine = new Engine({ capacity, ports, output, random }, compilePolicy(rules), this.now);
  }

  receive(side: Side, frame: Uint8Array): void {
    this.engine.receive(side, Buffer.from(frame), 0, frame.length);
  }

  apply(rules: Rules): void {
    finish(this.engine.control.apply(compilePolicy(rules)));
  }

  /** Moves the clock on, and ticks once. */
  step(ms = TICK_MS): void {
    this.now += ms;
    this.engine.setTime(this.now);
    while (this.engine.tick());
  }

  /** The frames sent since the last call. */
  takeSent(): SentFrame[] {
    const { sent } = this;
    this.sent = [];
    return sent;
  }
}
