/** From which side a captured packet came. A capture does not say, so the user, the subnets and earlier packets must. */
import { isOwn, subnetHolding } from '../../../../os/engine/addresses.ts';
import * as c from '../../../../os/engine/classifier.ts';
import { buildClassifier } from '../../../../os/engine/classifier-build.ts';
import { stir } from '../../../../os/engine/hash.ts';
import * as k from '../../../../os/engine/key.ts';
import type { Policy, Subnet } from '../../../../os/engine/policy.ts';
import { NO_SIDE, RouteSearch, Whereabouts } from '../../../../os/engine/routes.ts';
import { type AddressSet, LAN, SELF, type Side, WAN } from '../../../../os/engine/rules.ts';
import { isBroadcastOn } from '../../../../os/engine/senders.ts';
import type { Ipv4 } from '../../../../os/wire/address.ts';
import { type CapturedFrame, NO_STATION } from './captured-frame.ts';

/** Both ends are on one side, so the appliance would not carry it. */
export const LOCAL: Side = 0xfd;
const [NEAR, UNKNOWN, FAR] = [1, 0, -1];
const SLOTS = 1 << 18;

/** The end of the capture at which each host was seen, by a hash. A newer host may take an older one's slot. */
class Sightings {
  /** A hash's lowest bits are told by its slot, so the end plus 2 takes their place. */
  private readonly slots = new Int32Array(SLOTS);

  endOf(hash: number): number {
    const held = this.slots[hash & (SLOTS - 1)];
    return held !== 0 && (held ^ hash) >>> 2 === 0 ? (held & 3) - 2 : UNKNOWN;
  }

  note(hash: number, end: number, overrules: boolean): void {
    if (overrules || this.endOf(hash) === UNKNOWN) this.slots[hash & (SLOTS - 1)] = (hash & ~3) | (end + 2);
  }
}

function hashOf(key: k.Key, first: number, rest: number): number {
  let hash = stir(1, key[first]);
  if (k.isIpv6(key)) for (let i = 0; i < 3; i++) hash = stir(hash, key[rest + i]);
  return hash;
}

export class Origins {
  /** Whether the last answer came from the user or the configuration. */
  isCertain = false;
  private readonly near: Side;
  private readonly far: Side;
  private readonly hosts: c.Classifier | 'any' | undefined;
  private readonly addresses = new Sightings();
  private readonly stations = new Sightings();
  private readonly way = new RouteSearch(new Whereabouts());
  private readonly probe: c.Probe = new Uint32Array(c.PROBE_WORDS);

  /** `hosts` are the addresses on the side `near`. */
  constructor(near: Side, hosts?: AddressSet | 'any') {
    this.near = near;
    this.far = near === LAN ? WAN : LAN;
    this.hosts = typeof hosts === 'object' ? buildClassifier([{ source: hosts }]) : hosts;
  }

  sideOf(policy: Policy, key: k.Key, frame: CapturedFrame): Side {
    this.isCertain = true;
    if (this.hosts === 'any') return this.near;
    const isRoutable = k.isRoutable(key);
    if (isRoutable && isOwn(policy, this.near, k.sourceOf(key))) return SELF;
    if (this.hosts) return this.byHosts(this.hosts, policy, key);
    const side = isRoutable && policy.subnets.length > 0 ? this.bySubnets(policy, key) : NO_SIDE;
    if (side !== NO_SIDE) return side;
    this.isCertain = false;
    const { addresses, stations } = this;
    const byAddress =
      addresses.endOf(hashOf(key, k.SOURCE, k.SOURCE_REST)) - addresses.endOf(hashOf(key, k.TARGET, k.TARGET_REST));
    return (byAddress || stations.endOf(frame.sender) - stations.endOf(frame.receiver)) < 0 ? this.far : this.near;
  }

  /** After `sideOf`, for a packet that surely opens a session between two hosts. */
  learn(key: k.Key, { sender, receiver }: CapturedFrame, side: Side): void {
    if (side === SELF) return;
    const end = side === this.near ? NEAR : FAR;
    this.addresses.note(hashOf(key, k.SOURCE, k.SOURCE_REST), end, true);
    this.addresses.note(hashOf(key, k.TARGET, k.TARGET_REST), -end, false);
    if (sender === NO_STATION || sender === receiver) return;
    this.stations.note(sender, end, this.isCertain);
    this.stations.note(receiver, -end, this.isCertain);
  }

  private isAmong(hosts: c.Classifier, key: k.Key, field: typeof k.SOURCE | typeof k.TARGET): boolean {
    k.spreadAddress(this.probe, c.SOURCE, key, field);
    return c.classify(k.isIpv6(key) ? hosts.v6 : hosts.v4, this.probe, 0) !== c.NO_MATCH;
  }

  private byHosts(hosts: c.Classifier, policy: Policy, key: k.Key): Side {
    const side = this.isAmong(hosts, key, k.SOURCE) ? this.near : this.far;
    if (side === this.far || !this.isAmong(hosts, key, k.TARGET)) return side;
    return k.isRoutable(key) && this.concernsAppliance(policy, side, k.targetOf(key)) ? side : LOCAL;
  }

  private concernsAppliance(policy: Policy, side: Side, target: Ipv4): boolean {
    return isOwn(policy, side, target) || isBroadcastOn(policy, side, target);
  }

  /** Nothing for an address that has a subnet on both sides. */
  private subnetOf(policy: Policy, address: Ipv4): Subnet | undefined {
    const [outside, inside] = [subnetHolding(policy, WAN, address), subnetHolding(policy, LAN, address)];
    return outside && inside ? undefined : (outside ?? inside);
  }

  private bySubnets(policy: Policy, key: k.Key): Side {
    const [source, target] = [k.sourceOf(key), k.targetOf(key)];
    const [from, to] = [this.subnetOf(policy, source), this.subnetOf(policy, target)];
    if (from && from !== to) return from.side;
    // A stealth subnet has hosts on both sides of the appliance.
    if (from) return this.concernsAppliance(policy, from.side, target) ? from.side : from.stealth ? NO_SIDE : LOCAL;
    const { way, probe } = this;
    probe[c.FROM] = to?.side ?? this.near;
    probe[c.SOURCE] = target;
    probe[c.TARGET] = source;
    way.find(policy, probe);
    // Any address at all has a route to the WAN, so that says nothing.
    if (way.exit !== WAN && way.exit !== SELF && way.exit !== NO_SIDE) return way.exit;
    if (!to) return NO_SIDE;
    return to.address === target ? to.side : to.side === LAN ? WAN : NO_SIDE;
  }
}
