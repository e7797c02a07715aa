/** What each subnet amounts to at this moment, given the leases and the profiles. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { SIDE_NAMES, type Side, type SubnetRule } from '../../engine/rules.ts';
import type { Ipv4 } from '../../wire/address.ts';
import type { LiveState, SubnetLease } from '../feature.ts';
import { subnet } from './declarations.ts';

const { settings } = subnet;

export function sideOf(entry: Entry): Side {
  return SIDE_NAMES.indexOf(entry.get(settings.side));
}

export function isLeased(entry: Entry): boolean {
  return entry.get(settings.address) === 'dhcp';
}

export interface HeldLease extends SubnetLease {
  readonly subnet: Entry;
  readonly side: Side;
}

/** The leases of the subnets that are in profile, in their order. */
export function heldLeases(configuration: Configuration, live: LiveState): HeldLease[] {
  return configuration.all(subnet).flatMap((entry) => {
    const lease = isLeased(entry) && live.inProfile(entry) ? live.leaseOf(entry) : undefined;
    return lease ? [{ ...lease, subnet: entry, side: sideOf(entry) }] : [];
  });
}

/** What a mirror subnet passes on: the other side's first lease that names a gateway. */
export function mirroredLease(mirror: Entry, configuration: Configuration, live: LiveState) {
  return heldLeases(configuration, live).find(
    (lease): lease is HeldLease & { gateway: Ipv4 } => lease.side !== sideOf(mirror) && lease.gateway !== undefined,
  );
}

/** Nothing while it awaits a lease. Its own profile is the caller's to consider. */
export function subnetRule(entry: Entry, configuration: Configuration, live: LiveState): SubnetRule | undefined {
  const written = entry.get(settings.address);
  const common = {
    name: entry.name,
    side: sideOf(entry),
    stealth: entry.get(settings.stealth),
    nat: entry.get(settings.nat),
    followsProfile: entry.references.some(({ kind }) => kind === 'profile'),
  };
  if (typeof written === 'object') return { ...common, ...written };
  if (written === 'dhcp') {
    const lease = live.leaseOf(entry);
    return lease && { ...common, address: lease.address, bits: lease.bits, leasedGateway: lease.gateway };
  }
  const lease = mirroredLease(entry, configuration, live);
  return lease && { ...common, address: lease.gateway, bits: lease.bits, mirrorHost: lease.address };
}

/** What `subnet:NAME` stands for: the subnet's own address, or the leased one. */
export function namedAddress(entry: Entry, configuration: Configuration, live: LiveState): Ipv4 | undefined {
  const rule = subnetRule(entry, configuration, live);
  return rule?.mirrorHost ?? rule?.address;
}

/** The first gateway that was leased on one of these sides. No sides stand for all. */
export function leasedGateway(leases: readonly HeldLease[], sides: readonly Side[]): HeldLease | undefined {
  return leases.find(({ side, gateway }) => gateway !== undefined && (sides.length === 0 || sides.includes(side)));
}
