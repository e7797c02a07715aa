/** Gets frames to next hops: seeks their MACs, holds frames meanwhile, and notices when they are gone. */
import { BROADCAST_MAC, type Ipv4, type Mac } from '../wire/address.ts';
import { arpFrame } from '../wire/arp.ts';
import { type HasMac, writeMac, writeMacOf } from '../wire/bytes.ts';
import { frameBack, icmpError, ipv4Bytes } from '../wire/compose.ts';
import { ERROR } from '../wire/icmp.ts';
import { HOST_UNREACHABLE, UNREACHABLE } from '../wire/numbers.ts';
import { Packet } from '../wire/packet.ts';
import { readFrame } from '../wire/read.ts';
import { canReachRouter, NO_ADDRESS, ownAddressFor, steadySubnetHolding, subnetHolding } from './addresses.ts';
import type { Context } from './context.ts';
import { KnownHosts } from './known-hosts.ts';
import { MAX_NEIGHBOURS, type NextHop, type NextHops, NO_MAC } from './next-hops.ts';
import type { Gateway } from './policy.ts';
import { type RateLimit, SharedLimit } from './rate-limit.ts';
import type { NeighbourReport } from './reports.ts';
import { LAN, SIDE_NAMES, type Side } from './rules.ts';

/** At most one request a second for an address (RFC 1122 section 2.3.2.1). */
const ASK_INTERVAL_MS = 1000;
const ASKS = 3;
/** A neighbour in use is asked again after this. */
const FRESH_MS = 30_000;
const SILENT_ROUTER_INTERVAL_MS = 5000;
const IDLE_MS = 300_000;
const REQUESTS_PER_SECOND = 2000;
/** A scan's hops give up together, and an error for each would hold packets up. */
const ERRORS_PER_SECOND = 100;
/** New neighbours, once a side's share of the table is half used. Each may need `ASKS` of the requests. */
const SOUGHT_PER_SECOND = 500;
const SOUGHT_PER_SECOND_FOR_A_HOST = 50;
const CLEARING_INTERVAL_MS = 100;
const QUEUE_FRAMES = 256;
/** For each side. */
const QUEUE_BYTES = 2_000_000;
/** Of the requests and the queue's bytes, what a scan must leave to hosts that are known. */
const KEPT_SHARE = 1 / 8;

const NO_OWNER: HasMac = { mac: NO_MAC };

export class Neighbours {
  /** The host whose address is borrowed. */
  owner = NO_OWNER;
  readonly known = new KnownHosts();
  private readonly context: Context;
  private readonly hops: NextHops;
  private readonly requests: RateLimit[];
  private readonly errors: RateLimit[];
  private readonly sought: SharedLimit[];
  private readonly clearedAt: number[];
  private readonly queuedBytes: number[];
  private pinned: readonly NextHop[] = [];
  private bondTurn = 0;

  constructor(context: Context, hops: NextHops) {
    this.context = context;
    this.hops = hops;
    this.requests = context.limitEachSide(REQUESTS_PER_SECOND);
    this.errors = context.limitEachSide(ERRORS_PER_SECOND);
    this.sought = SIDE_NAMES.map(
      () => new SharedLimit(SOUGHT_PER_SECOND, SOUGHT_PER_SECOND_FOR_A_HOST, context.random()),
    );
    this.clearedAt = SIDE_NAMES.map(() => Number.NEGATIVE_INFINITY);
    this.queuedBytes = context.ports.map(() => 0);
  }

  /** Keeps the policy's routers, and the owner of a borrowed address, resolved before any packet needs them. */
  followPolicy(): void {
    const { policy } = this.context;
    const hopsOf = (gateways: readonly Gateway[]): NextHop[] =>
      gateways
        .filter(({ side, address }) => canReachRouter(policy, side, address))
        .flatMap(({ side, address }) => this.hops.neighbour(side, address, true) ?? []);
    const { wanAddress } = policy.stealth;
    const owner = wanAddress === undefined ? undefined : this.hops.neighbour(LAN, wanAddress, true);
    this.owner = owner ?? NO_OWNER;
    for (const hop of this.pinned) hop.isPinned = false;
    this.pinned = [...hopsOf(policy.routers), ...(owner ? [owner] : [])];
    for (const hop of this.pinned) {
      hop.isPinned = true;
      if (hop.mac === NO_MAC) this.ask(hop);
    }
    // Sessions that were bonded outlive the bond, and then use the gateway alone.
    this.hops.setBond(hopsOf(policy.bond.length > 0 || !policy.gateway ? policy.bond : [policy.gateway]));
  }

  routerWith(side: Side, mac: Mac): NextHop | undefined {
    for (const hop of this.pinned) if (hop.mac === mac && hop.side === side) return hop;
    return undefined;
  }

  /** The hop for an address that `sender` sends to. A scan gets only what others leave of the table and the requests. */
  seek(side: Side, address: Ipv4, sender: number): NextHop | undefined {
    const hop = this.hops.findNeighbour(side, address);
    if (hop) return hop;
    const mayBeScan = this.hops.isCrowded(side) && !this.known.has(side, address);
    return mayBeScan && !this.sought[side].allows(this.context.now, sender) ? undefined : this.admit(side, address);
  }

  /** Fills in the frame's MACs and sends it, now or once the hop has answered. */
  transmit(hop: NextHop, bytes: Buffer, start: number, length: number, sender: HasMac, mark = 0): void {
    const next = hop === this.hops.bond ? this.nextBondMember() : hop;
    writeMacOf(bytes, start + 6, sender);
    if (next === undefined) {
      this.context.drop('no-route');
    } else if (next.mac !== NO_MAC) {
      writeMacOf(bytes, start, next);
      this.context.output.send(next.side, bytes, start, length, mark);
    } else if (next === this.hops.loop) {
      this.context.loopback.push({ side: next.side, frame: Buffer.from(bytes.subarray(start, start + length)) });
    } else {
      this.hold(next, bytes.subarray(start, start + length));
    }
  }

  /** Sends a frame of the appliance's own. */
  send(hop: NextHop, frame: Buffer): void {
    this.transmit(hop, frame, 0, frame.length, this.context.ports[hop.side]);
  }

  /** ARP has shown an address's MAC. As in RFC 826, only one who speaks to the appliance gets a new entry. */
  heard(side: Side, address: Ipv4, mac: Mac, isForUs: boolean): void {
    const isOnLink = subnetHolding(this.context.policy, side, address) !== undefined;
    if (isOnLink) this.known.add(side, address);
    const hop = this.hops.findNeighbour(side, address) ?? (isForUs && isOnLink ? this.admit(side, address) : undefined);
    if (!hop) return;
    const hasMoved = hop.isConfirmed && hop.mac !== NO_MAC && hop.mac !== mac;
    if (hasMoved && this.context.mayNotify(side)) {
      this.context.output.event({ kind: 'address-moved', side, address, mac });
    }
    hop.isConfirmed = true;
    hop.heardAt = this.context.now;
    hop.asks = 0;
    this.hops.setMac(hop, mac);
    for (const frame of this.takeQueue(hop)) {
      writeMac(frame, 0, mac);
      this.context.send(side, frame);
    }
  }

  /** With no address of its own on the link, the appliance asks from 0.0.0.0, which claims nothing (RFC 5227). */
  request(side: Side, target: Ipv4, asProbe = false): void {
    const { context } = this;
    const sender = asProbe ? 0 : (steadySubnetHolding(context.policy, side, target)?.address ?? 0);
    const arp = { isRequest: true, senderMac: context.ports[side].mac, sender, targetMac: NO_MAC, target };
    context.send(side, arpFrame(BROADCAST_MAC, arp));
  }

  /** Call at least once a second. */
  age(): void {
    const { now } = this.context;
    for (const hop of this.hops.learned()) {
      const isUsed = hop.sessions > 0 || hop.isPinned || hop.queue.length > 0;
      if (!isUsed && now - hop.heardAt > (hop.mac === NO_MAC ? ASKS * ASK_INTERVAL_MS : IDLE_MS)) this.hops.remove(hop);
      else if (isUsed && hop.kind === 'neighbour' && now - hop.askedAt >= ASK_INTERVAL_MS) this.keepFresh(hop);
    }
  }

  /** Forgets every neighbour's MAC, or those of one side. Those in use are asked again. */
  clear(side?: Side): void {
    for (const hop of this.hops.learned()) {
      if (hop.kind !== 'neighbour' || (side !== undefined && hop.side !== side)) continue;
      this.hops.setMac(hop, NO_MAC);
      hop.asks = 0;
      hop.askedAt = Number.NEGATIVE_INFINITY;
      if (hop.isPinned) this.ask(hop);
      else if (hop.sessions === 0 && hop.queue.length === 0) this.hops.remove(hop);
    }
  }

  list(): NeighbourReport[] {
    return this.hops
      .learned()
      .filter((hop) => hop.kind === 'neighbour')
      .map(({ address, side, mac, heardAt }) => ({
        address,
        side,
        mac: mac || undefined,
        ageMs: this.context.now - heardAt,
      }))
      .sort((a, b) => a.side - b.side || a.address - b.address);
  }

  private admit(side: Side, address: Ipv4): NextHop | undefined {
    const { now } = this.context;
    if (this.hops.neighboursOn(side).size >= MAX_NEIGHBOURS && now - this.clearedAt[side] >= CLEARING_INTERVAL_MS) {
      this.clearedAt[side] = now;
      this.makeRoom(side, (hop) => hop.isUnanswered);
      this.makeRoom(side, (hop) => hop.sessions === 0);
    }
    return this.hops.neighbour(side, address);
  }

  /** Frees up to an eighth of the side's share, oldest first. A session whose hop goes finds it again if it is used. */
  private makeRoom(side: Side, mayGo: (hop: NextHop) => boolean): void {
    const neighbours = this.hops.neighboursOn(side);
    for (const hop of neighbours.values()) {
      if (neighbours.size <= MAX_NEIGHBOURS * (7 / 8)) return;
      if (hop.isPinned || !mayGo(hop)) continue;
      if (hop.mac === NO_MAC) this.giveUp(hop);
      this.hops.remove(hop);
    }
  }

  /** Members that do not answer ARP are skipped while any other does. */
  private nextBondMember(): NextHop | undefined {
    const members = this.hops.bondMembers;
    for (let tries = 0; tries < members.length; tries++) {
      this.bondTurn = (this.bondTurn + 1) % members.length;
      if (members[this.bondTurn].mac !== NO_MAC) return members[this.bondTurn];
    }
    return members[0];
  }

  private hold(hop: NextHop, frame: Buffer): void {
    const room = QUEUE_BYTES * (1 - this.shareKeptFrom(hop)) - this.queuedBytes[hop.side];
    if (hop.queue.length === QUEUE_FRAMES || frame.length > room) {
      this.context.drop('neighbour-queue');
    } else {
      if (hop.queue.push(Buffer.from(frame)) === 1) hop.asks = 0;
      this.queuedBytes[hop.side] += frame.length;
    }
    if (this.context.now - hop.askedAt >= ASK_INTERVAL_MS && hop.asks < ASKS) this.ask(hop);
  }

  private shareKeptFrom({ isPinned, side, address }: NextHop): number {
    return isPinned || this.known.has(side, address) ? 0 : KEPT_SHARE;
  }

  /** Returns the frames that have waited in vain. */
  private giveUp(hop: NextHop): Buffer[] {
    this.known.delete(hop.side, hop.address);
    this.context.counts['no-neighbour'] += hop.queue.length;
    return this.takeQueue(hop);
  }

  private takeQueue(hop: NextHop): Buffer[] {
    const frames = hop.queue;
    hop.queue = [];
    for (const frame of frames) this.queuedBytes[hop.side] -= frame.length;
    return frames;
  }

  /** Routers are outside the limit, or a scan of their subnet could cut everyone off. */
  private ask(hop: NextHop): void {
    const kept = REQUESTS_PER_SECOND * this.shareKeptFrom(hop);
    if (!hop.isPinned && !this.requests[hop.side].allows(this.context.now, kept)) return;
    hop.askedAt = this.context.now;
    hop.asks++;
    this.request(hop.side, hop.address);
  }

  private keepFresh(hop: NextHop): void {
    const { now } = this.context;
    if (hop.asks < ASKS) {
      const isWanted = hop.mac === NO_MAC ? hop.isPinned || hop.queue.length > 0 : now - hop.heardAt >= FRESH_MS;
      if (isWanted) this.ask(hop);
      return;
    }
    // A host that has never answered ARP is still reached at the MAC that its packets came from.
    if (hop.isConfirmed) this.hops.setMac(hop, NO_MAC);
    for (const frame of this.giveUp(hop).slice(0, ASKS)) this.reportUnreachable(hop, frame);
    if (hop.isPinned && now - hop.askedAt >= SILENT_ROUTER_INTERVAL_MS) this.ask(hop);
  }

  /** The frame is already translated, so the error enters from its exit, where its session translates it back. */
  private reportUnreachable({ side, address }: NextHop, frame: Buffer): void {
    if (!this.context.mayAnswer(this.errors, side)) return;
    const packet = new Packet();
    if (readFrame(packet, frame, 0, frame.length) || packet.isFragment || packet.icmpRole === ERROR) return;
    const own = ownAddressFor(this.context.policy, side, address);
    const error = icmpError(packet, UNREACHABLE, HOST_UNREACHABLE);
    this.context.loopback.push({
      side,
      frame: frameBack(packet, error, NO_MAC, ipv4Bytes(own === NO_ADDRESS ? address : own)),
    });
  }
}
