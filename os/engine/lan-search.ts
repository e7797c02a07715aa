/**
 * With no subnets, nothing says whether a server is on the LAN or beyond the gateway. So before the appliance's first
 * session to an address, it asks the LAN by ARP, and holds the packet for the answer.
 */
import type { Ipv4 } from '../wire/address.ts';
import { isNeverRouted, isOwn } from './addresses.ts';
import type { Arrival } from './arrival.ts';
import type { Context } from './context.ts';
import * as k from './key.ts';
import type { Neighbours } from './neighbours.ts';
import { PING_SOURCE } from './ping.ts';
import type { Whereabouts } from './routes.ts';
import { LAN, WAN } from './rules.ts';

const ANSWER_MS = 300;
/** A later session asks again, but goes by what is known without waiting. */
const FRESH_MS = 10_000;
const MOST_TARGETS = 256;
const MOST_HELD = 256;

interface Search {
  readonly askedAt: number;
  readonly held: Buffer[];
}

/** RFC 1918. */
function isPrivate(address: Ipv4): boolean {
  return address >>> 24 === 10 || address >>> 20 === 0xac1 || address >>> 16 === 0xc0a8;
}

export class LanSearch {
  /** Frames whose search is over, to be taken from `self` again. */
  readonly released: Buffer[] = [];
  private readonly open = new Map<Ipv4, Search>();
  private readonly settledAt = new Map<Ipv4, number>();
  private readonly context: Context;
  private readonly neighbours: Neighbours;
  private readonly whereabouts: Whereabouts;

  constructor(context: Context, neighbours: Neighbours, whereabouts: Whereabouts) {
    this.context = context;
    this.neighbours = neighbours;
    this.whereabouts = whereabouts;
  }

  /** For a packet from `self` that has no session. Returns whether it must wait, and has been kept. */
  holds({ key, packet }: Arrival): boolean {
    const target = k.targetOf(key);
    if (!this.mayBeOnLan(target, k.sourceOf(key) === PING_SOURCE)) return false;
    const settledAt = this.settledAt.get(target);
    const isKnown = settledAt !== undefined && this.whereabouts.sideOf(target) !== undefined;
    if (isKnown && this.context.now - settledAt < FRESH_MS) return false;
    const search = this.open.get(target) ?? this.begin(target);
    if (isKnown || !search) return false;
    if (search.held.length < MOST_HELD) search.held.push(Buffer.from(packet.bytes.subarray(packet.start, packet.end)));
    else this.context.drop('neighbour-queue');
    return true;
  }

  /** A host on the LAN has spoken ARP from this address. */
  heard(address: Ipv4): void {
    if (this.open.has(address) || this.settledAt.has(address)) this.settle(address, true);
  }

  expire(): void {
    if (this.open.size === 0) return;
    for (const [target, { askedAt }] of this.open) {
      if (this.context.now - askedAt >= ANSWER_MS) this.settle(target, false);
    }
  }

  /** Far addresses are not sought, or any LAN host could pose as a server on the internet. */
  private mayBeOnLan(target: Ipv4, isPing: boolean): boolean {
    const { policy } = this.context;
    const { gateway, stealth } = policy;
    if (policy.subnets.length > 0 || stealth.lanAddress === undefined) return false;
    if (isNeverRouted(target) || isOwn(policy, LAN, target) || target === gateway?.address) return false;
    if (isPrivate(target)) return true;
    // With no way out there is nowhere else to try, though a ping should say at once that it has no route.
    if (!gateway || stealth.wanAddress === undefined) return !isPing;
    return target >>> 16 === stealth.wanAddress >>> 16;
  }

  private begin(target: Ipv4): Search | undefined {
    if (this.open.size === MOST_TARGETS) return undefined;
    const search = { askedAt: this.context.now, held: [] };
    this.open.set(target, search);
    this.neighbours.request(LAN, target);
    return search;
  }

  private settle(target: Ipv4, isOnLan: boolean): void {
    if (this.settledAt.size === MOST_TARGETS && !this.settledAt.has(target)) this.settledAt.clear();
    this.settledAt.set(target, this.context.now);
    this.whereabouts.place(target, isOnLan ? LAN : WAN);
    this.released.push(...(this.open.get(target)?.held ?? []));
    this.open.delete(target);
  }
}
