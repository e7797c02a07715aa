/**
 * How a flow cache and the engine meet. A session is its row in the table, below the engine's capacity. A flow is one
 * direction of it: twice the row, plus 1 for replies.
 */
import type { Ipv4, Mac } from '../wire/address.ts';
import type { Region } from './classifier-region.ts';
import type { Side } from './rules.ts';

export const MEMO_WORDS = 4;
export const MAX_HOPS = 16384;
/** A flow with this hop leaves exactly as it came. */
export const AS_IT_CAME = 0;

/** All numbers are plain values, not in network order. One object is filled over and over. */
export class FlowDescription {
  isReply = false;

  // What a packet must carry to belong to the flow.
  from: Side = 0;
  targetMac: Mac = 0;
  /** How many tags there are, 0 to 2, and their 12-bit ids. Tag type and priority do not matter. */
  vlanCount = 0;
  outerVlan = 0;
  innerVlan = 0;
  /** The PPPoE session, or 0. */
  pppoe = 0;
  family: 4 | 6 = 4;
  /** TCP, UDP, ICMP or ICMPv6 (echo requests forward, echo replies back), or one without ports. */
  protocol = 0;
  /** Most significant word first. IPv4 uses word 0, and the rest are 0. */
  readonly source = new Uint32Array(4);
  readonly target = new Uint32Array(4);
  /** For an echo, both hold the identifier. Without ports, both are 0. */
  sourcePort = 0;
  targetPort = 0;

  // What is done with it.
  to: Side = 0;
  /** Any hop but `AS_IT_CAME` is for plain untagged IPv4: new MACs, one TTL less, and the four values below. */
  hop = AS_IT_CAME;
  newSource: Ipv4 = 0;
  newTarget: Ipv4 = 0;
  newSourcePort = 0;
  newTargetPort = 0;

  /** The tag of the session's lane: see lane-rules.ts. */
  lane = 0;

  /** The session ends when neither direction has had a packet for this long. */
  idleMs = 0;
  /** Means nothing to the cache, which keeps it with the entry for `adopt`. */
  readonly memo = new Uint32Array(MEMO_WORDS);
}

/** A next hop that flows share, so that a neighbour's new MAC is one change. */
export interface Hop {
  readonly side: Side;
  readonly sourceMac: Mac;
  /** One, or up to four that packets cycle over. With none, packets go to the engine. */
  readonly targetMacs: readonly Mac[];
  /** Means nothing to the cache, which keeps it with the hop for `adoptHop`. 32 bits each. */
  readonly memo: readonly [number, number];
}

/** IPv4 packets from the WAN that one filter drops, unless they belong to a session. */
export interface Refusal {
  /** They have its side, target MAC, tags, PPPoE session and protocol. */
  readonly packet: FlowDescription;
  readonly sourceMac: Mac;
  readonly region: Region;
  /** These two mean nothing to the cache, which keeps them for `creditDrops`. */
  readonly filter: number;
  readonly notifies: boolean;
}

export interface KeyWatcher {
  /** A flow has this key, as key.ts lays it out. */
  add(keys: Int32Array, at: number): void;
}

/** The cache, as the engine sees it. */
export interface FlowObserver {
  /**
   * The engine has just sent on a packet of this flow, and the like of it may be cached. Only during this call does
   * `describe` work. Never called for a session's first packet, a SYN, FIN or RST, a fragment, a packet with IPv4 options or IPv6
   * extension headers, a TCP session that is not established, `bypass`, the services, DHCP, broadcast or multicast.
   */
  forwarded(flow: number, isAnswered: boolean, packets: number): void;
  /** The engine is about to judge or report the session: `credit` what the cache has seen. Returns whether it is cached. */
  refresh(session: number): boolean;
  /** The same for every cached session, in steps. */
  refreshAll(): Generator<void, void, void>;
  /** The session is ending or changing: `credit` it, and stop forwarding both directions. */
  withdraw(session: number): void;
  laneChanged(session: number, tag: number): void;
  hopChanged(index: number, hop: Hop): void;
  /** The MAC now lives on another side, so sessions with a flow to it must come back to the engine. */
  macMoved(mac: Mac): void;
  /** A filter has just dropped a packet from the WAN, with no answer. Only during this call does `proveRefusal` work. */
  dropped(): void;
  /** The policy or a port is about to change, and no refusal may outlast that. */
  withdrawRefusals(): void;
  /** The engine is about to report its counters: `creditDrops` what the cache has dropped. */
  refreshDrops(): void;
}

/** The engine, as the cache sees it. */
export interface FlowAccess {
  /** Describes the flow of the current `forwarded` call. */
  describe(into: FlowDescription): void;
  /**
   * Adds traffic that the cache forwarded since the last credit. Bytes are whole frames with tags, without FCS. For TCP,
   * `end` is the last segment's sequence number plus its payload, and `ack` the last acknowledgement number.
   */
  credit(flow: number, packets: number, bytes: number, lastSeen: number, end: number, ack: number): void;
  /** Good until `withdrawRefusals` or `macMoved`. */
  proveRefusal(): Refusal | undefined;
  creditDrops(refusal: Pick<Refusal, 'filter' | 'notifies'>, packets: number, bytes: number): void;
  /** Tells the watcher of every flow's key, in steps, and from the first step on of each new one. */
  watchKeys(watcher: KeyWatcher): Generator<void, void, void>;
  unwatchKeys(): void;
  /** Before the first `receive`: takes over a hop that an earlier daemon left, under the same index. */
  adoptHop(index: number, hop: Hop): void;
  /** After the hops: rebuilds a session from one of its entries. Returns the flow, or -1 if the entry must go. */
  adopt(description: FlowDescription, lastSeen: number): number;
  /** Whether the policy lets all ARP and neighbour discovery cross, so that the cache may while no daemon runs. */
  readonly bridgesDiscovery: boolean;
  readonly hasLanes: boolean;
}
