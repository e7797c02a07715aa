/** What the main thread and the packet thread say to each other. */
import type { EngineEvent } from '../engine/reports.ts';

export interface Descriptors {
  /** A packet socket for each side. */
  readonly queues: readonly number[];
  /** Rung after each request, as the thread sleeps on descriptors and not in an event loop. */
  readonly bell: number;
  readonly linkEvents: number;
}

/** The one request that gets no answer: the thread ends. */
export const STOP = '(stop)';

/** The first is to start, with `PumpOptions`. */
export interface Request {
  readonly id: number;
  readonly name: string;
  readonly args: readonly unknown[];
}

export type Notice = { readonly kind: 'events'; readonly events: EngineEvent[] } | { readonly kind: 'links-changed' };

export type ThreadMessage =
  | Notice
  | { readonly kind: 'answer'; readonly id: number; readonly value: unknown }
  | { readonly kind: 'refusal'; readonly id: number; readonly error: unknown };
