/** The table of places that routed packets are sent to. Sessions and the flow cache refer to them by index. */
import type { Ipv4, Mac } from '../wire/address.ts';
import type { Context } from './context.ts';
import { type Hop, MAX_HOPS } from './offload.ts';
import { INNER, SELF, type Side, WAN } from './rules.ts';

/**
 * A neighbour is an address whose MAC is sought by ARP. A station is a MAC that a session came from. The loop leads
 * back into the engine, as if from the WAN. The carrier is the end of `self` that has the tunnels' sockets.
 */
const KINDS = ['neighbour', 'station', 'bond', 'self', 'loop', 'carrier', 'tunnel'] as const;
type Kind = (typeof KINDS)[number];
/** Stands for the kind, in what the flow cache keeps of a hop that is gone. */
const REMOVED = 0xff;
export const NO_MAC: Mac = 0;
/** For each side, so that one leaves room for the rest. */
export const MAX_NEIGHBOURS = MAX_HOPS / 4;

export class NextHop {
  readonly index: number;
  /** What a session keeps: the index, and above it how many hops have had that index. */
  handle: number;
  readonly kind: Kind;
  side: Side;
  readonly address: Ipv4;
  mac: Mac = NO_MAC;
  sessions = 0;
  /** Kept resolved even when idle. */
  isPinned = false;
  /** It has never had a MAC, so no flow of its can be cached. */
  isUnanswered = true;
  /** The MAC came from ARP, not just from a packet. */
  isConfirmed = false;
  heardAt: number;
  askedAt = Number.NEGATIVE_INFINITY;
  /** Requests since the last answer. */
  asks = 0;
  queue: Buffer[] = [];

  constructor(index: number, kind: Kind, side: Side, address: Ipv4, now: number) {
    this.index = this.handle = index;
    this.kind = kind;
    this.side = side;
    this.address = address >>> 0;
    this.heardAt = now;
  }
}

export class NextHops {
  readonly self: NextHop;
  readonly loop: NextHop;
  readonly bond: NextHop;
  bondMembers: readonly NextHop[] = [];
  /** Index 0 is `AS_IT_CAME`. */
  private readonly rows: (NextHop | undefined)[] = [undefined];
  /** May also list indexes that `adopt` has filled since. */
  private readonly free: number[] = [];
  private readonly uses = new Uint32Array(MAX_HOPS);
  private readonly neighbours: Map<number, NextHop>[];
  private readonly stations: Map<Mac, NextHop>[];
  /** The carrier's and the tunnels', by side. Each is made when it is first needed, and stays. */
  private readonly fixed = new Map<Side, NextHop>();
  private readonly context: Context;

  constructor(context: Context) {
    this.context = context;
    this.neighbours = context.ports.map(() => new Map());
    this.stations = context.ports.map(() => new Map());
    this.self = this.place(1, 'self', SELF, 0, INNER.hostMac);
    this.loop = this.place(2, 'loop', WAN, 0, NO_MAC);
    this.bond = this.place(3, 'bond', WAN, 0, NO_MAC);
  }

  at(index: number): NextHop | undefined {
    return this.rows[index];
  }

  /** Nothing if that hop has been removed. */
  byHandle(handle: number): NextHop | undefined {
    const hop = this.rows[handle & (MAX_HOPS - 1)];
    return hop?.handle === handle ? hop : undefined;
  }

  /** Oldest first. */
  neighboursOn(side: Side): ReadonlyMap<number, NextHop> {
    return this.neighbours[side];
  }

  /** From half full, the rest of a side's share is kept for hosts that must be sought by ARP, and not for a scan. */
  isCrowded(side: Side): boolean {
    return this.neighbours[side].size >= MAX_NEIGHBOURS / 2;
  }

  findNeighbour(side: Side, address: Ipv4): NextHop | undefined {
    return this.neighbours[side].get(address | 0);
  }

  /** Nothing if the side has all that it may. Routers always fit. */
  neighbour(side: Side, address: Ipv4, isRouter = false): NextHop | undefined {
    const known = this.findNeighbour(side, address);
    if (known || (!isRouter && this.neighbours[side].size >= MAX_NEIGHBOURS)) return known;
    return this.add('neighbour', side, address, NO_MAC);
  }

  station(side: Side, mac: Mac): NextHop | undefined {
    const known = this.stations[side].get(mac);
    return known ?? (this.stations[side].size < MAX_HOPS / 8 ? this.add('station', side, 0, mac) : undefined);
  }

  get carrier(): NextHop | undefined {
    return this.fixed.get(SELF) ?? this.add('carrier', SELF, 0, INNER.carrierMac);
  }

  tunnel(side: Side): NextHop | undefined {
    return this.fixed.get(side) ?? this.add('tunnel', side, 0, INNER.tunnelMac);
  }

  /** Neighbours and stations. */
  learned(): NextHop[] {
    return [...this.neighbours, ...this.stations].flatMap((hops) => [...hops.values()]);
  }

  remove(hop: NextHop): void {
    if (hop.kind === 'station') this.stations[hop.side].delete(hop.mac);
    else this.neighbours[hop.side].delete(hop.address | 0);
    this.rows[hop.index] = undefined;
    this.free.push(hop.index);
    this.context.observer?.hopChanged(hop.index, {
      side: hop.side,
      sourceMac: NO_MAC,
      targetMacs: [],
      memo: [REMOVED, 0],
    });
  }

  setMac(hop: NextHop, mac: Mac): void {
    if (hop.mac === mac) return;
    hop.mac = mac;
    hop.isUnanswered = false;
    this.publish(hop);
    if (this.bondMembers.includes(hop)) this.publish(this.bond);
  }

  setBond(members: readonly NextHop[]): void {
    this.bondMembers = members;
    this.bond.side = members[0]?.side ?? WAN;
    this.publish(this.bond);
  }

  isResolved(hop: NextHop): boolean {
    return hop === this.bond ? this.bondMembers.some((member) => member.mac !== NO_MAC) : hop.mac !== NO_MAC;
  }

  /** Tells the flow cache of every hop again, as when a port's own MAC has changed. */
  publishAll(): void {
    for (const hop of [this.bond, ...this.learned()]) this.publish(hop);
  }

  adopt(index: number, { side, targetMacs, memo: [kindNumber, address] }: Hop): void {
    const kind = KINDS[kindNumber];
    if (this.rows[index] || index <= 0 || index >= MAX_HOPS || side >= SELF) return;
    const mac = targetMacs[0] ?? NO_MAC;
    const twin = kind === 'station' ? this.stations[side].get(mac) : this.findNeighbour(side, address);
    if (twin || (kind !== 'neighbour' && kind !== 'station')) return;
    for (let gap = this.rows.length; gap < index; gap++) this.free.push(gap);
    const hop = this.place(index, kind, side, address, mac);
    hop.isConfirmed = true;
    // Cached flows hold its index even if it has lost its MAC, so that must not go to another neighbour.
    hop.isUnanswered = false;
  }

  private add(kind: Kind, side: Side, address: Ipv4, mac: Mac): NextHop | undefined {
    let index = this.free.pop() ?? this.rows.length;
    while (this.rows[index]) index = this.free.pop() ?? this.rows.length;
    if (index === MAX_HOPS) return undefined;
    const hop = this.place(index, kind, side, address, mac);
    this.publish(hop);
    return hop;
  }

  private place(index: number, kind: Kind, side: Side, address: Ipv4, mac: Mac): NextHop {
    const hop = new NextHop(index, kind, side, address, this.context.now);
    hop.mac = mac;
    hop.isUnanswered = mac === NO_MAC;
    hop.handle = index | (this.uses[index]++ * MAX_HOPS);
    this.rows[index] = hop;
    if (kind === 'neighbour') this.neighbours[side].set(address | 0, hop);
    if (kind === 'station') this.stations[side].set(mac, hop);
    if (kind === 'carrier' || kind === 'tunnel') this.fixed.set(side, hop);
    return hop;
  }

  private publish(hop: NextHop): void {
    const macs = (hop === this.bond ? this.bondMembers : [hop]).map((member) => member.mac);
    this.context.observer?.hopChanged(hop.index, {
      side: hop.side,
      sourceMac: this.context.ports[hop.side].mac,
      targetMacs: macs.filter((mac) => mac !== NO_MAC),
      memo: [KINDS.indexOf(hop.kind), hop.address],
    });
  }
}
