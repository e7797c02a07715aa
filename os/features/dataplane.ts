/** The running firewall, as features and their commands see it. It lives on another thread. */
import type { LaneCount } from '../engine/lane-rules.ts';
import type {
  Connection,
  EngineEvent,
  EngineRequests,
  SessionSelector,
  TracedPacket,
  TraceReport,
  TunnelChores,
  TunnelPlan,
  TunnelStatus,
} from '../engine/reports.ts';
import type { Rules, Side } from '../engine/rules.ts';
import type { Mac } from '../wire/address.ts';

type Remote<Requests> = {
  [Name in keyof Requests]: Requests[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Result>
    : never;
};

export interface PortTraffic {
  readonly packets: number;
  readonly bytes: number;
  readonly errors: number;
  readonly dropped: number;
}

export interface PortReport {
  readonly name: string;
  readonly side: Side;
  readonly mac: Mac;
  readonly mtu: number;
  readonly link: 'up' | 'down' | 'missing';
  /** These three are absent where the NIC does not say. */
  readonly megabits?: number;
  readonly duplex?: 'full' | 'half';
  readonly crossover?: boolean;
  readonly received: PortTraffic;
  readonly sent: PortTraffic;
  /** Absent for a missing port. */
  readonly faults?: PortFaults;
}

/** As the NIC counts them. The first two point to a bad cable, and collisions to a duplex mismatch. */
export interface PortFaults {
  readonly crcErrors: number;
  readonly framingErrors: number;
  readonly overruns: number;
  readonly collisions: number;
  readonly carrierErrors: number;
  readonly linkChanges: number;
}

export interface PortBytes {
  readonly name: string;
  readonly side: Side;
  readonly receivedBytes: number;
  readonly sentBytes: number;
}

export interface CapturedFrame {
  readonly port: string;
  readonly isOutgoing: boolean;
  /** Since 1970, by the machine's own clock. */
  readonly machineTimeUs: number;
  readonly wireBytes: number;
  readonly bytes: Buffer;
}

/** Copies of what crosses a side's ports. Once closed, it has nothing to give. */
export interface FrameTap {
  /** Up to `limit` from each port, oldest first. Never waits. */
  take(limit: number): CapturedFrame[];
  /** How many found the tap's queue full since the last call. */
  takeMissed(): number;
  close(): void;
}

export type { LaneCount, LaneTraffic } from '../engine/lane-rules.ts';

export type CacheReport =
  | {
      readonly on: true;
      readonly flows: number;
      readonly capacity: number;
      readonly packets: number;
      readonly refused: number;
    }
  | { readonly on: false; readonly reason: string };

export type DataplaneEvent =
  | EngineEvent
  | { readonly kind: 'link'; readonly port: string; readonly side: Side; readonly up: boolean }
  | { readonly kind: 'warning'; readonly text: string };

export interface Dataplane extends Remote<EngineRequests> {
  /** Compiles the rules off the packet thread. Resolves once new packets follow them. */
  apply(rules: Rules): Promise<void>;
  /** Whether `rules` would let the same host open this connection again, to `newPort`. */
  admits(rules: Rules, connection: Connection, newPort: number): Promise<boolean>;
  /** What `rules`, or else those in force, would do with a first packet. Nothing changes. */
  trace(packet: TracedPacket, rules?: Rules): Promise<TraceReport>;
  /** As `sessions`, among those that `rules` would not let start. */
  refusedBy(rules: Rules, selector: SessionSelector, limit: number): ReturnType<Dataplane['sessions']>;
  ports(): Promise<PortReport[]>;
  /** Of the ports that are present. Unlike `ports`, it is cheap. */
  portBytes(): PortBytes[];
  /** The WAN or the LAN. */
  tap(side: Side): Promise<FrameTap>;
  /** The appliance's own MAC on a side. */
  macOf(side: Side): Mac;
  /**
   * What each lane has carried since this daemon started. The counts only rise: `clear counters` leaves them. `master`
   * comes first and includes all the others, and lanes that have gone come last.
   * Empty while no lane is configured; otherwise each call runs `tc` once.
   */
  laneCounts(): Promise<LaneCount[]>;
  cache(): Promise<CacheReport>;
  /** Sends all traffic back to the engine, which caches it anew. No session ends. */
  emptyCache(): Promise<void>;
  /** Makes the WireGuard devices fit the plans, does the chores, and reports on each. Cheap when nothing has changed. */
  runTunnels(plans: readonly TunnelPlan[], chores: TunnelChores): Promise<TunnelStatus[]>;
  /** Returns a function that ends the subscription. */
  onEvent(listener: (event: DataplaneEvent) => void): () => void;
}
