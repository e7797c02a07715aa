/**
 * The part of a feature that runs inside the daemon, such as a DHCP server or the ping scan.
 *
 *   export const leasing = runningPart((context) => new Leasing(context));   // a class that implements Running
 *   export const dhcp: Feature = { name: 'dhcp', running: [leasing], ... };
 *   command({ words: 'show dhcp leases', run: ({ appliance }) => appliance.running(leasing).list() });
 *
 * test/support/daemon.ts runs the whole daemon in memory, on a clock that the test moves.
 */
import type { Configuration, Rename } from '../config/configuration.ts';
import type { StateFile, StateFormat } from '../config/store/state-file.ts';
import type { ServiceSettings } from '../services/service.ts';
import type { Clock } from './clock.ts';
import type { Dataplane, DataplaneEvent } from './dataplane.ts';
import type { LiveState } from './feature.ts';
import type { Log } from './log/lines.ts';
import type { Machine } from './operations.ts';

/** The services process, for a part that has a service there. */
export interface ServicesAccess {
  /** Says that this part's `services` would now answer differently. After a commit or a `refresh` there is no need. */
  update(): void;
  /** Calls a service's handler. Rejects while the process is down. Its answer must be checked. */
  call(name: string, argument?: unknown): Promise<unknown>;
}

export interface Trial {
  readonly undoTo: Configuration;
  readonly undoInMs: number;
}

export interface RunningContext {
  /** The running configuration. */
  configuration(): Configuration;
  /** While a commit awaits `confirm`: what would run in its place, and how soon. */
  trial(): Trial | undefined;
  /** All parts' live state together, for the running configuration. Not while parts are being created. */
  live(): LiveState;
  /**
   * Says that this part's `live` would now answer differently. The rules are compiled and applied again, in turn with
   * commits. Resolves once new packets follow them, and never rejects. Calls that pile up become one.
   */
  refresh(): Promise<void>;
  /** Not before `start`. */
  readonly dataplane: Dataplane;
  /** Its timers end with the part, and an error thrown in one is logged. */
  readonly clock: Clock;
  /** Sets the appliance's time of day. Resolves to whether that will outlast a restart. */
  setTime(time: number): Promise<boolean>;
  readonly log: Log;
  readonly machine: Machine;
  readonly services: ServicesAccess;
  /** A factory reset erases it, and creates the part anew. */
  stateFile<Data>(format: StateFormat<Data>): StateFile<Data>;
  /** Another part, of any feature. Not while parts are being created. */
  running<Handle extends object>(part: RunningPart<Handle>): Handle;
}

/** What the daemon calls. An error thrown by any but `live` and `services` is logged, and the daemon carries on. */
export interface Running {
  /**
   * This part's share of the live state under a configuration. It is asked before the first rules are compiled, and
   * for commits that may yet be refused, so it must change nothing.
   */
  live?(configuration: Configuration): Partial<LiveState>;
  /** This part's share of the services' settings, under the running configuration. */
  services?(): ServiceSettings;
  /** Traffic flows. */
  start?(): void;
  /** A commit, rollback or undo is in force. */
  configurationChanged?(after: Configuration, before: Configuration, renames: readonly Rename[]): void;
  /** A `refresh`, by any part, is in force. */
  liveChanged?(): void;
  event?(event: DataplaneEvent): void;
  /** The daemon stops, or is reset. State files can still be written. */
  stop?(): void | Promise<void>;
}

export interface RunningPart<Handle extends object = object> {
  /** Runs before traffic flows: the place to read state files. */
  create(context: RunningContext): Handle & Running;
}

export function runningPart<Handle extends object>(
  create: (context: RunningContext) => Handle & Running,
): RunningPart<Handle> {
  return { create };
}
