/** What the engine tells and can be asked, as plain data that may cross between threads. */
import type { Ip, Ipv4, Mac } from '../wire/address.ts';
import type { Action, Side } from './rules.ts';

/** Ports are 0 where the protocol has none. An ICMP query's identifier stands as both. */
export interface Endpoints {
  readonly source: Ip;
  readonly sourcePort: number;
  readonly target: Ip;
  readonly targetPort: number;
}

export interface PacketReport extends Endpoints {
  readonly from: Side;
  readonly to: Side;
  readonly protocol: number;
  readonly icmpType?: number;
  /** Outermost first. */
  readonly vlans: readonly number[];
}

export interface Traffic {
  readonly packets: number;
  readonly bytes: number;
}

export type SessionState = 'unanswered' | 'opening' | 'established' | 'closing' | 'closed';

/** The endpoints are those of the first packet, as it arrived. */
export interface SessionReport extends PacketReport {
  readonly id: number;
  /** The endpoints as delivered, where they differ. */
  readonly translated?: Endpoints;
  readonly state: SessionState;
  readonly filter: string;
  readonly sent: Traffic;
  readonly received: Traffic;
  readonly ageMs: number;
  readonly expiresInMs: number;
  readonly cached: boolean;
}

/** Every field that is present must hold. */
export interface SessionSelector {
  readonly id?: number;
  readonly filter?: string;
  readonly host?: Ip;
  readonly protocol?: number;
  /** At either end, before or after translation. */
  readonly port?: number;
  /** Only those that today's rules would refuse. */
  readonly denied?: boolean;
  /** Only those of these filters: for a user who may not view all. */
  readonly amongFilters?: readonly string[];
}

/** Packets and bytes count both directions. */
export interface FilterCount extends Traffic {
  readonly name: string;
  /** First packets that it decided. */
  readonly matches: number;
}

export interface HostTraffic {
  readonly address: Ip;
  readonly sentBytes: number;
  readonly receivedBytes: number;
  readonly sessions: number;
}

export interface Counter {
  readonly name: string;
  readonly meaning: string;
  readonly isDrop: boolean;
  readonly packets: number;
}

export interface MacReport {
  readonly mac: Mac;
  readonly side: Side;
  readonly idleMs: number;
}

export interface NeighbourReport {
  readonly address: Ipv4;
  readonly side: Side;
  /** Absent until it answers. */
  readonly mac?: Mac;
  readonly ageMs: number;
}

export interface EngineStatus {
  readonly sessions: number;
  readonly capacity: number;
  /** Whether frames cross by stealth. */
  readonly stealth: boolean;
}

export interface DhcpDatagram extends Endpoints {
  readonly side: Side;
  readonly source: Ipv4;
  readonly target: Ipv4;
  /** The far end's. To send without one, the target is routed on `side` and its MAC sought. */
  readonly mac?: Mac;
  readonly payload: Uint8Array;
}

export interface Ping {
  /** 32 bits, handed back in the `ping` event. */
  readonly token: number;
  readonly target: Ipv4;
  readonly ttl?: number;
  readonly payloadBytes?: number;
  /** With either, the ping skips routes, port maps, bonding and filters. */
  readonly side?: Side;
  readonly gateway?: Ipv4;
}

export type PingOutcome = 'reply' | 'time-exceeded' | 'unreachable';

/** Events that traffic can cause are limited in rate, and those held back are counted. */
export type EngineEvent =
  | { readonly kind: 'verdict'; readonly filter: string; readonly action: Action; readonly packet: PacketReport }
  | { readonly kind: 'session-end'; readonly session: SessionReport; readonly endLog: boolean; readonly large: boolean }
  | { readonly kind: 'table-full' }
  | { readonly kind: 'dhcp'; readonly datagram: DhcpDatagram }
  | { readonly kind: 'ping'; readonly token: number; readonly outcome: PingOutcome; readonly from: Ipv4 }
  /** The answer to `probeAddress`. */
  | { readonly kind: 'address-in-use'; readonly side: Side; readonly address: Ipv4; readonly mac: Mac }
  /** ARP shows a known neighbour at another MAC. */
  | { readonly kind: 'address-moved'; readonly side: Side; readonly address: Ipv4; readonly mac: Mac }
  /** Another host claims one of the appliance's addresses. */
  | { readonly kind: 'duplicate-address'; readonly side: Side; readonly address: Ipv4; readonly mac: Mac };

export interface EngineRequests {
  status(): EngineStatus;
  /** The first `limit` that match after `skip` others, and how many match in all. */
  sessions(
    selector: SessionSelector,
    limit: number,
    skip?: number,
  ): { readonly total: number; readonly sessions: SessionReport[] };
  /** The same, for those that have carried most as far as the flow cache has told. */
  largestSessions(selector: SessionSelector, limit: number): ReturnType<EngineRequests['sessions']>;
  /** Whether that host, on that side, has opened this connection. `TUNNELS` stands for any tunnel. */
  hasConnection(connection: Connection): boolean;
  /** Returns how many ended. */
  clearSessions(selector: SessionSelector): number;
  filterCounts(): FilterCount[];
  /** What each filter has counted since the last call, whatever `clearCounters` did. For the statistics alone. */
  takeFilterBytes(): [name: string, bytes: number][];
  /** Starts to add up sessions' traffic by the hosts of a side. Returns a number for `busiestHosts`, which must follow. */
  watchHosts(side: Side, amongFilters?: readonly string[]): number;
  /** Ends the watch. */
  busiestHosts(watch: number, limit: number): HostTraffic[];
  counters(): Counter[];
  /** Zeroes the counters and the counts of these filters or else of all. */
  clearCounters(amongFilters?: readonly string[]): void;
  /** Carries on from an earlier daemon's counts. Names that this one does not have are left out. */
  addCounts(counters: readonly Pick<Counter, 'name' | 'packets'>[], filters: readonly FilterCount[]): void;
  macs(): MacReport[];
  neighbours(): NeighbourReport[];
  clearNeighbours(): void;
  /** Routes sessions afresh, as a `reroute` profile asks. */
  reroute(): void;
  sendDhcp(datagram: DhcpDatagram): void;
  /** Returns false when there is no route or a filter refuses it. Time-outs are the caller's to keep. */
  ping(ping: Ping): boolean;
  /** Sends one ARP probe (RFC 5227). An answer within 2 s becomes an `address-in-use` event. */
  probeAddress(side: Side, address: Ipv4): void;
}

/** A TCP connection to the appliance, as the service that took it sees it. */
export interface Connection {
  readonly side: Side;
  readonly source: Ipv4;
  readonly sourcePort: number;
  readonly port: number;
}

/** A first packet to be traced. Both addresses are of one family. */
export interface TracedPacket extends Endpoints {
  readonly from: Side;
  readonly protocol: number;
  readonly icmpType?: number;
  readonly tos?: number;
  readonly vlan?: number;
  /** A TCP segment that is no SYN. */
  readonly isMidStream?: boolean;
  /** Whether it is sent to the appliance's MAC. Absent: as its addresses suggest. */
  readonly isRouted?: boolean;
}

export interface TracedWay {
  /** Absent when there is no route. */
  readonly exit?: Side;
  /** Absent when the target is the next hop. */
  readonly router?: Ipv4;
  /** The route that chose the exit. */
  readonly route?: string;
  /** The subnet of the next hop. */
  readonly subnet?: string;
  readonly isByGateway: boolean;
  readonly isBonded: boolean;
}

/** A step is absent if the packet did not come to it. */
export interface TraceReport {
  readonly action: Action;
  /** The counter that its end would raise, unless a filter's action ends it. */
  readonly drop?: Pick<Counter, 'name' | 'meaning'>;
  readonly kind: 'stealth' | 'routed' | 'self' | 'broadcast' | 'multicast';
  /** The subnet that has the appliance's address, or that makes the packet a routed one. */
  readonly subnet?: string;
  /** Why no filter is asked. */
  readonly exemption?: 'link-control' | 'own-dhcp' | 'tunnel-outer';
  /** The appliance answers it as a ping to a broadcast address. */
  readonly isAnswered?: boolean;
  /** Before any port map. */
  readonly way?: TracedWay;
  readonly portmap?: { readonly name: string; readonly isHairpin: boolean; readonly way: TracedWay };
  /** It is for an inside host's outside port. */
  readonly isLooped?: boolean;
  readonly filter?: { readonly name: string; readonly isBypass: boolean; readonly saw: PacketReport };
  readonly nat?: {
    readonly cause: 'portmap' | 'route' | 'subnet' | 'turned-back' | 'self' | 'borrowed';
    /** Of the entry that is the cause. */
    readonly name?: string;
    /** The subnet that has the new source address. */
    readonly subnet?: string;
  };
  /** Without a shape, the master lane. */
  readonly lane?: { readonly shape?: string };
  /** How it leaves, or reaches the appliance. */
  readonly leaves?: Endpoints & { readonly to: Side };
  /** Its source port is taken, and the new one is chosen at random. */
  readonly isPortDrawn?: boolean;
  /** A live session that the packet would belong to, and not be decided. */
  readonly session?: { readonly id: number; readonly filter: string };
}

/** A WireGuard device with its one peer. Keys are in base64. */
export interface TunnelPlan {
  readonly side: Side;
  readonly port: number;
  readonly mtu: number;
  readonly privateKey: string;
  readonly peerKey: string;
  readonly presharedKey?: string;
  /** Absent: wherever the peer speaks from. */
  readonly endpoint?: { readonly address: Ipv4; readonly port: number };
}

export interface TunnelChores {
  /** Each of these sends one keep-alive. */
  readonly keepAlive?: readonly Side[];
  /** One with an endpoint starts a new handshake, and one without forgets where its peer was. */
  readonly reset?: readonly Side[];
  /** Those whose `peer` is wanted. */
  readonly read?: readonly Side[];
}

export interface TunnelStatus {
  readonly side: Side;
  /** Why it has no device. */
  readonly fault?: string;
  readonly implementation?: 'kernel' | 'wireguard-go';
  readonly peer?: {
    /** "ADDRESS:PORT", while it is known. */
    readonly endpoint?: string;
    readonly handshakeAgoMs?: number;
    /** Both count whole WireGuard messages, and start again when the device does. */
    readonly receivedBytes: number;
    readonly sentBytes: number;
  };
}
