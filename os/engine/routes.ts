/** Finds the exit and the next hop: the ordered routes, with the subnets among them, and then the gateway. */
import type { Ipv4 } from '../wire/address.ts';
import { canReachRouter, holds, isBroadcastOf, isNeverRouted, subnetHolding } from './addresses.ts';
import { classify, FROM, NO_MATCH, type Probe, SOURCE, TARGET } from './classifier.ts';
import { stir } from './hash.ts';
import type { Policy } from './policy.ts';
import { isTunnel, LAN, SELF, type Side, WAN } from './rules.ts';

export const NO_SIDE: Side = 0xff;
/** In place of the only side that a search may choose: any but a tunnel. */
export const NO_TUNNEL: Side = 0xfe;
const MAX_WHEREABOUTS = 8192;

/** Where ARP last found each address that lies in subnets on both sides, or that was sought with no subnets. */
export class Whereabouts {
  private readonly sides = new Map<number, Side>();

  static isAmbiguous(policy: Policy, address: Ipv4): boolean {
    return subnetHolding(policy, WAN, address) !== undefined && subnetHolding(policy, LAN, address) !== undefined;
  }

  note(policy: Policy, side: Side, address: Ipv4): void {
    if (Whereabouts.isAmbiguous(policy, address)) this.place(address, side);
  }

  place(address: Ipv4, side: Side): void {
    if (this.sides.size === MAX_WHEREABOUTS && !this.sides.has(address | 0)) this.clear();
    this.sides.set(address | 0, side);
  }

  sideOf(address: Ipv4): Side | undefined {
    return this.sides.get(address | 0);
  }

  copyFrom(other: Whereabouts): void {
    for (const [address, side] of other.sides) this.sides.set(address, side);
  }

  clear(): void {
    this.sides.clear();
  }
}

/** The last search's result stays in the fields. */
export class RouteSearch {
  /** `NO_SIDE` when there is no route. */
  exit: Side = NO_SIDE;
  nextHop: Ipv4 = 0;
  /** The route that chose the exit, or `NO_MATCH` when a subnet or the gateway did. */
  route = NO_MATCH;
  /** The target's subnet chose the exit, and might have chosen either side. */
  isBySubnet = false;
  /** The last matching route that says `nat`. */
  natRoute = NO_MATCH;
  private readonly whereabouts: Whereabouts;
  /** The last of the weighted routes that `draw` considered. */
  private lastWeighted = NO_MATCH;

  constructor(whereabouts: Whereabouts) {
    this.whereabouts = whereabouts;
  }

  get nat(): boolean {
    return this.natRoute !== NO_MATCH;
  }

  /** With `onlySide`, other exits are passed over, and a target that nothing leads to is sought on that link. */
  find(policy: Policy, probe: Probe, onlySide: Side = NO_SIDE): void {
    const target = probe[TARGET];
    this.settle(NO_SIDE, target);
    if (isNeverRouted(target)) return;
    let triedSubnets = false;
    for (let at = -1, draws = 0; ; ) {
      at = classify(policy.routeMatches, probe, at + 1);
      if (!triedSubnets && (at === NO_MATCH || at >= policy.subnetsAt)) {
        triedSubnets = true;
        if (this.trySubnets(policy, target, onlySide)) return;
      }
      if (at === NO_MATCH) break;
      const { sendTo, nat, weight, idle } = policy.routes[at];
      if (sendTo === undefined && nat && !idle) this.natRoute = at;
      if (sendTo === undefined || !permits(onlySide, sendTo)) continue;
      const chosen = isShare(weight) ? this.draw(policy, probe, at, onlySide, draws++) : idle ? NO_MATCH : at;
      if (chosen !== NO_MATCH) {
        this.follow(policy, chosen, target);
        return;
      }
      if (isShare(weight)) at = this.lastWeighted;
    }
    if (onlySide < NO_TUNNEL) this.leaveBy(policy, onlySide, undefined, target);
    else if (probe[FROM] === SELF && this.wasFoundOnLan(policy, target)) this.exit = LAN;
    else if (policy.gateway) this.leaveBy(policy, policy.gateway.side, policy.gateway.address, target);
  }

  /** Goes straight to a side, by a given router or as the subnets and the gateway say. */
  pin(policy: Policy, side: Side | undefined, router: Ipv4 | undefined, target: Ipv4): void {
    this.settle(NO_SIDE, target);
    const isOnLan = router !== undefined && !canReachRouter(policy, WAN, router);
    this.leaveBy(policy, side ?? (isOnLan ? LAN : WAN), router, target);
    // With a bond, the default gateway's address may be no host's.
    const { bond } = policy;
    const isByDefault = router === undefined && this.exit !== NO_SIDE && this.nextHop !== target;
    if (isByDefault && bond.length > 0 && !bond.some(({ address }) => address === this.nextHop)) {
      this.nextHop = bond[0].address;
    }
  }

  /** Forgets the last search. */
  settle(exit: Side, nextHop: Ipv4): void {
    this.exit = exit;
    this.nextHop = nextHop;
    this.route = this.natRoute = NO_MATCH;
    this.isBySubnet = false;
  }

  private wasFoundOnLan(policy: Policy, target: Ipv4): boolean {
    return policy.subnets.length === 0 && this.whereabouts.sideOf(target) === LAN;
  }

  private trySubnets(policy: Policy, target: Ipv4, onlySide: Side): boolean {
    for (const subnet of policy.subnets) {
      if (!holds(subnet, target) || subnet.address === target) continue;
      if (!permits(onlySide, subnet.side)) continue;
      // Broadcasts are not routed into a subnet (RFC 2644).
      if (isBroadcastOf(subnet, target)) return true;
      // Tunnels' subnets come last. A WAN subnet, which a lease may make any size, must not draw their traffic out.
      const isOpen = this.exit === NO_SIDE || (this.exit === WAN && isTunnel(subnet.side));
      if (isOpen || this.whereabouts.sideOf(target) === subnet.side) this.exit = subnet.side;
    }
    this.isBySubnet = this.exit !== NO_SIDE && onlySide === NO_SIDE && !isTunnel(this.exit);
    return this.exit !== NO_SIDE;
  }

  private follow(policy: Policy, at: number, target: Ipv4): void {
    const { sendTo = NO_SIDE, gateway, nat } = policy.routes[at];
    this.route = at;
    if (nat) this.natRoute = at;
    this.leaveBy(policy, sendTo, gateway, target);
  }

  private leaveBy(policy: Policy, side: Side, gateway: Ipv4 | undefined, target: Ipv4): void {
    const isDirect =
      side === SELF || policy.gateway?.side !== side || subnetHolding(policy, side, target) !== undefined;
    const router = isTunnel(side) ? undefined : (gateway ?? (isDirect ? undefined : policy.gateway?.address));
    if (router !== undefined && !canReachRouter(policy, side, router)) return;
    this.exit = side;
    this.nextHop = router ?? target;
  }

  /**
   * Picks among the matching weighted routes from `first` on, always alike for one source and target. What their
   * weights leave of 100% goes on down the list. Only pairs whose route is out of profile are drawn again.
   */
  private draw(policy: Policy, probe: Probe, first: number, onlySide: Side, round: number): number {
    const lot = lotOf(round, probe[SOURCE], probe[TARGET]);
    const total = this.walkShares(policy, probe, first, onlySide, true, Number.POSITIVE_INFINITY);
    const groupEnd = this.lastWeighted;
    const point = (lot / 2 ** 32) * Math.max(total, 100);
    if (point >= total) return NO_MATCH;
    this.walkShares(policy, probe, first, onlySide, true, point);
    if (!policy.routes[this.lastWeighted].idle) return this.lastWeighted;
    const active = this.walkShares(policy, probe, first, onlySide, false, Number.POSITIVE_INFINITY);
    this.walkShares(policy, probe, first, onlySide, false, (secondLotOf(lot) / 2 ** 32) * active);
    if (active > 0) return this.lastWeighted;
    this.lastWeighted = groupEnd;
    return NO_MATCH;
  }

  /** Adds up the shares until they pass `point`, or an unweighted route or the subnets end the group. */
  private walkShares(
    policy: Policy,
    probe: Probe,
    first: number,
    onlySide: Side,
    withIdle: boolean,
    point: number,
  ): number {
    const end = first < policy.subnetsAt ? policy.subnetsAt : policy.routes.length;
    let sum = 0;
    for (
      let at = first;
      at !== NO_MATCH && at < end && sum <= point;
      at = classify(policy.routeMatches, probe, at + 1)
    ) {
      const { sendTo, weight, idle } = policy.routes[at];
      if (sendTo === undefined || !permits(onlySide, sendTo) || (idle && !withIdle)) continue;
      if (!isShare(weight)) break;
      sum += weight;
      this.lastWeighted = at;
    }
    return sum;
  }
}

function permits(onlySide: Side, side: Side): boolean {
  return onlySide === NO_SIDE || onlySide === side || (onlySide === NO_TUNNEL && !isTunnel(side));
}

/** Below 2^32. */
export function lotOf(round: number, source: Ipv4, target: Ipv4): number {
  return stir(stir(stir(round + 1, source | 0), target | 0), 0) >>> 0;
}

export function secondLotOf(lot: number): number {
  return stir(lot | 0, 1) >>> 0;
}

export function isShare(weight: number | undefined): weight is number {
  return weight !== undefined && weight < 100;
}
