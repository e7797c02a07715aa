import type { FlowAccess, FlowObserver } from './offload.ts';
import type { Policy } from './policy.ts';
import type { Control, EngineOptions, Port } from './ports.ts';
import type { Side } from './rules.ts';

/** Frames, time and random numbers go in; frames and events come out. */
export declare class Engine {
  constructor(options: EngineOptions, policy: Policy, now: number);
  readonly control: Control<Policy>;
  readonly flows: FlowAccess;
  observe(observer: FlowObserver): void;
  /** Sets the time for all that follows. Once for each batch of frames is enough. */
  setTime(now: number): void;
  /** The frame may be rewritten in place. */
  receive(side: Side, bytes: Buffer, start: number, length: number): void;
  /** Does what is due. Returns whether more is. */
  tick(): boolean;
  setPort(side: Side, port: Port): void;
}
