/** What becomes of a session's first packet: its kind, route, port map, translation and filter. It changes nothing. */

import type { Ipv4 } from '../wire/address.ts';
import {
  isInner,
  isOwn,
  isOwnOnLink,
  NO_ADDRESS,
  ownAddressFor,
  steadySubnetHolding,
  subnetHolding,
} from './addresses.ts';
import * as c from './classifier.ts';
import type { DropReason } from './counters.ts';
import * as k from './key.ts';
import { NO_LANE } from './lane-rules.ts';
import { findLane } from './lanes.ts';
import type { PortPools } from './nat-ports.ts';
import type { Policy } from './policy.ts';
import { fillProbe } from './probe.ts';
import type { Ping } from './reports.ts';
import { NO_SIDE, NO_TUNNEL, RouteSearch, type Whereabouts } from './routes.ts';
import { INNER, isTunnel, LAN, rowOf, SELF, type Side, WAN } from './rules.ts';
import { isWithPeer, tunnelCarriedBy } from './tunnels.ts';

export function otherSide(side: Side): Side {
  return side === WAN ? LAN : WAN;
}

/** The TOS and the ICMP type, which rules can match and a key does not hold. */
export function packDetail(tos: number, icmpType: number): number {
  return tos | (icmpType << 8);
}

/** The last decision stays in the fields. */
export class Decision {
  /** Holds the exit, which is `NO_SIDE` when there is none, and the next hop. */
  readonly way: RouteSearch;
  /** The key with the target as it will be delivered. */
  readonly delivered: k.Key = k.newKey();
  /** It crosses as it came. */
  isStealth = false;
  portmap = c.NO_MATCH;
  /** Filters take it as from the WAN. */
  isHairpin = false;
  /** It is for another inside host's outside port, and re-enters as if from the WAN (RFC 4787 REQ-9). */
  isLooped = false;
  /** It skips routes, port maps, the bond and filters. */
  isPinned = false;
  /** It is a tunnel's outer packet, which skips port maps, filters and routes into tunnels. */
  isOuter = false;
  /** `NO_ADDRESS` when the source stays. */
  newSource: Ipv4 = NO_ADDRESS;
  borrowsAddress = false;
  /** The row of the policy's filters that decides. */
  filter = 0;
  /** The packet as the filters saw it. */
  readonly probe: c.Probe = new Uint32Array(c.PROBE_WORDS);
  private readonly pools: PortPools;

  constructor(whereabouts: Whereabouts, pools: PortPools) {
    this.way = new RouteSearch(whereabouts);
    this.pools = pools;
  }

  /** It must be rewritten and sent to its next hop, whichever MAC it was sent to. */
  get isSteered(): boolean {
    return this.portmap !== c.NO_MATCH || this.newSource !== NO_ADDRESS || this.way.exit === SELF;
  }

  /** Returns why the packet has nowhere to go, if so. */
  decide(policy: Policy, key: k.Key, detail: number, isToOurMac: boolean, ping?: Ping): DropReason | undefined {
    const { way } = this;
    const from = k.sideOf(key);
    this.begin(key, detail);
    this.isPinned = ping?.side !== undefined || ping?.gateway !== undefined;
    const carried = policy.tunnelsByPort.size > 0 ? tunnelCarriedBy(policy, key) : undefined;
    if (carried && !isWithPeer(carried, key)) return 'tunnel-peer';
    this.isOuter = carried !== undefined;
    if (this.isPinned) way.pin(policy, ping?.side, ping?.gateway, k.targetOf(key));
    else if (isForSelf(policy, key)) way.settle(SELF, 0);
    else if (!isToOurMac) this.crossTo(otherSide(from));
    else if (k.isRoutable(key)) way.find(policy, this.probe, this.isOuter ? NO_TUNNEL : NO_SIDE);
    else return 'not-routable';

    if (k.isRoutable(key) && !this.isPinned && !this.isOuter) this.mapPorts(policy, from);
    if (way.exit === NO_SIDE && this.isOuter) return 'tunnel-down';
    if (way.exit === NO_SIDE || (way.exit === SELF && from === SELF)) return 'no-route';
    if (isTunnel(way.exit) && !policy.tunnels.get(way.exit)?.isActive) return 'tunnel-down';
    if (!this.isStealth && way.exit !== SELF && !this.chooseSource(policy, key)) return 'no-address';
    this.findFilter(policy, from);
    if (way.exit === SELF) this.delivered[k.TARGET] = this.isOuter ? INNER.carrier : INNER.firstListener + rowOf(from);
    return undefined;
  }

  /** For a broadcast or multicast, which is neither routed nor mapped. */
  decideGroup(policy: Policy, key: k.Key, detail: number, to: Side): void {
    this.begin(key, detail);
    this.crossTo(to);
    this.findFilter(policy, k.sideOf(key));
  }

  /** The way to a packet's target by one side, with no port map, translation or filter. */
  routeBy(policy: Policy, key: k.Key, side: Side): void {
    this.begin(key, 0);
    this.way.find(policy, this.probe, side);
  }

  /** The tag of the lane for a packet that is passed without a session. */
  laneIn({ shapes }: Policy): number {
    return shapes ? findLane(shapes, this.probe, k.isIpv6(this.delivered)) : NO_LANE;
  }

  private begin(key: k.Key, detail: number): void {
    k.copyKey(this.delivered, 0, key, 0);
    this.isStealth = this.isHairpin = this.isLooped = this.isPinned = this.isOuter = this.borrowsAddress = false;
    this.portmap = c.NO_MATCH;
    this.newSource = NO_ADDRESS;
    fillProbe(this.probe, key, detail);
  }

  private crossTo(side: Side): void {
    this.isStealth = true;
    this.way.settle(side, 0);
  }

  private matchPortmap(policy: Policy, from: Side, to: Side): number {
    this.probe[c.FROM] = from;
    this.probe[c.TO] = to;
    return c.classify(policy.portmapMatches, this.probe, 0);
  }

  private mapPorts(policy: Policy, from: Side): void {
    const { probe, way } = this;
    const target = probe[c.TARGET];
    this.portmap = this.matchPortmap(policy, from, way.exit);
    const isToWanAddress = from === LAN && isOwnOnLink(policy, WAN, target) && !isOwnOnLink(policy, LAN, target);
    if (this.portmap === c.NO_MATCH && isToWanAddress) {
      this.portmap = this.matchPortmap(policy, WAN, SELF);
      this.isHairpin = this.portmap !== c.NO_MATCH;
      if (!this.isHairpin) this.loopIfMapped(target);
    }
    if (this.portmap === c.NO_MATCH) return;

    const { newTarget = target, newPort, sendTo } = policy.portmaps[this.portmap];
    this.isStealth = false;
    this.delivered[k.TARGET] = probe[c.TARGET] = newTarget;
    if (newPort !== undefined && k.hasPorts(probe[c.PROTOCOL])) {
      k.setTargetPort(this.delivered, newPort);
      probe[c.TARGET_PORT] = newPort;
    }
    probe[c.FROM] = from;
    if (sendTo === SELF || (sendTo === undefined && isOwn(policy, from, newTarget))) way.settle(SELF, 0);
    else way.find(policy, probe, sendTo);
  }

  private loopIfMapped(address: Ipv4): void {
    const { probe } = this;
    if (!k.hasPorts(probe[c.PROTOCOL])) return;
    const user = this.pools.find(address, probe[c.PROTOCOL])?.userOf(probe[c.TARGET_PORT]);
    if (user === undefined || user === address || isInner(user)) return;
    this.isLooped = true;
    this.way.settle(WAN, address);
  }

  private needsOwnSource(policy: Policy, key: k.Key): boolean {
    const { way } = this;
    const from = k.sideOf(key);
    if (from === SELF || way.nat || this.isLooped) return true;
    const subnet = subnetHolding(policy, from, k.sourceOf(key));
    if (subnet?.nat && way.exit === WAN && way.route === c.NO_MATCH) return true;
    // Turned back to its own subnet, its replies would go around the appliance.
    return subnet !== undefined && way.exit === from && subnetHolding(policy, from, way.nextHop) === subnet;
  }

  /** Returns false if it must be translated, and cannot be. */
  private chooseSource(policy: Policy, key: k.Key): boolean {
    const { way } = this;
    const mapped = this.portmap === c.NO_MATCH ? undefined : policy.portmaps[this.portmap].newSource;
    if (typeof mapped === 'number') this.newSource = mapped;
    else if (mapped === undefined && !this.needsOwnSource(policy, key)) return true;
    else this.newSource = ownAddressFor(policy, way.exit, way.nextHop);

    if (k.sideOf(key) !== SELF) return this.newSource !== NO_ADDRESS;
    const { wanAddress } = policy.stealth;
    const subnet = steadySubnetHolding(policy, way.exit, way.nextHop);
    if (subnet && mapped === undefined) this.newSource = subnet.address;
    if (way.exit === WAN && wanAddress !== undefined && !subnet) {
      this.newSource = wanAddress;
      this.borrowsAddress = true;
    }
    // The services' inner address means nothing to a user's filter.
    this.probe[c.SOURCE] = this.newSource;
    return this.newSource !== NO_ADDRESS;
  }

  private findFilter({ filters }: Policy, arrivedFrom: Side): void {
    const from = this.isHairpin ? WAN : arrivedFrom;
    const to = this.way.exit;
    this.probe[c.FROM] = from;
    this.probe[c.TO] = to;
    const blocks = k.isIpv6(this.delivered) ? filters.classifier.v6 : filters.classifier.v4;
    this.filter = this.isPinned || this.isOuter ? c.NO_MATCH : c.classify(blocks, this.probe, 0);
    if (this.filter !== c.NO_MATCH) return;
    const isBuiltIn = from === SELF || (from === LAN && to === SELF) || this.isOuter;
    this.filter = isBuiltIn ? filters.builtInRow : filters.defaultRow;
  }
}

/** Subnets are untagged, but the LAN stealth address is there on every VLAN. */
export function isForSelf(policy: Policy, key: k.Key): boolean {
  if (k.isRoutable(key)) return isOwn(policy, k.sideOf(key), k.targetOf(key));
  if (k.isIpv6(key) || k.pppoeOf(key) !== 0) return false;
  return k.sideOf(key) === LAN && k.targetOf(key) === policy.stealth.lanAddress;
}
