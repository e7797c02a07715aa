/** The daemon's hold on the ports, the flow cache and the packet thread. */
import type { Rules } from '../engine/rules.ts';
import type { Dataplane } from '../features/dataplane.ts';

export interface ForwardingOptions {
  readonly wan: string;
  readonly lan: readonly string[];
  readonly rules: Rules;
  readonly cache: boolean;
  /** By default, as many as memory allows, up to a million. */
  readonly maxSessions?: number;
}

export interface Forwarding {
  readonly dataplane: Dataplane;
  /** What the user should be told at start: that the cache is off and why, that sessions were taken over. */
  readonly notices: readonly string[];
  /** Joins the `self` port to the network namespace of a process, in place of any earlier one. */
  connectSelf(pid: number): Promise<void>;
  /** Resolves with the cause if the packet thread dies. */
  readonly failure: Promise<Error>;
  /** A clean stop: empties the cache, leaves the ports down and removes the daemon's own devices. */
  stop(): Promise<void>;
}

/** Resolves once traffic flows. A missing NIC or right is an error whose message is fit for the user. */
export declare function startForwarding(options: ForwardingOptions): Promise<Forwarding>;
