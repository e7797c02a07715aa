/** What a policy says of an IPv4 address: whose it is, and on which subnet. */
import type { Ipv4 } from '../wire/address.ts';
import type { Policy, Subnet } from './policy.ts';
import { INNER, isTunnel, LAN, SELF, type Side, WAN } from './rules.ts';

export const NO_ADDRESS: Ipv4 = -1;

export function spans(subnet: Subnet, address: Ipv4): boolean {
  return address >= subnet.first && address <= subnet.last;
}

/** Whether a host with this address would be on the subnet's link. A mirror has only one. */
export function holds(subnet: Subnet, address: Ipv4): boolean {
  if (subnet.mirrorHost !== NO_ADDRESS) return address === subnet.mirrorHost;
  return spans(subnet, address) || address === subnet.leasedGateway;
}

/** The first or last address of a subnet that has more than two (RFC 3021). */
export function isBroadcastOf(subnet: Subnet, address: Ipv4): boolean {
  return subnet.last - subnet.first > 1 && (address === subnet.first || address === subnet.last);
}

export function subnetHolding({ subnets }: Policy, side: Side, address: Ipv4): Subnet | undefined {
  for (const subnet of subnets) if (subnet.side === side && holds(subnet, address)) return subnet;
  return undefined;
}

/**
 * The subnet for the appliance's own sessions and ARP requests. An address that follows a profile is the last choice:
 * the other appliance that shares it could not answer a ping from it, and would lose it to each request.
 */
export function steadySubnetHolding(policy: Policy, side: Side, address: Ipv4): Subnet | undefined {
  for (const subnet of policy.subnets) {
    if (subnet.side === side && !subnet.followsProfile && holds(subnet, address)) return subnet;
  }
  return subnetHolding(policy, side, address);
}

/** Whether the appliance has this address on this side's link, and so answers ARP for it. */
export function isOwnOnLink({ subnets, stealth }: Policy, side: Side, address: Ipv4): boolean {
  if (side === LAN && address === stealth.lanAddress) return true;
  for (const subnet of subnets) if (subnet.side === side && subnet.address === address) return true;
  return false;
}

/** Whether a packet from `from` to this address is for the appliance. */
export function isOwn({ subnets, stealth }: Policy, from: Side, address: Ipv4): boolean {
  let isFound = from === LAN && address === stealth.lanAddress;
  for (const subnet of subnets) {
    if (subnet.mirrorHost === NO_ADDRESS) isFound ||= subnet.address === address;
    else if (subnet.mirrorHost === address && (from === subnet.side || from === SELF)) return false;
    else isFound ||= subnet.address === address && from === subnet.side;
  }
  return isFound;
}

/** Whether a host on the LAN uses an address that the appliance also sends from: a borrowed or mirrored one. */
export function isShared({ subnets, stealth }: Policy, address: Ipv4): boolean {
  if (address === stealth.wanAddress) return true;
  for (const subnet of subnets) if (subnet.mirrorHost === address) return true;
  return false;
}

/** The address from which the appliance speaks to a neighbour. Never the borrowed one. */
export function ownAddressFor(policy: Policy, side: Side, neighbour: Ipv4): Ipv4 {
  if (side === SELF) return INNER.gateway;
  const subnet = subnetHolding(policy, side, neighbour) ?? policy.subnets.find((other) => other.side === side);
  // The far end has a route back to the LAN, if to anything.
  if (!subnet && isTunnel(side)) return policy.subnets.find((other) => other.side === LAN)?.address ?? NO_ADDRESS;
  return subnet?.address ?? (side === LAN ? policy.stealth.lanAddress : undefined) ?? NO_ADDRESS;
}

/** A router must be on a subnet of its side, unless the appliance borrows an address there. */
export function canReachRouter(policy: Policy, side: Side, address: Ipv4): boolean {
  return (
    subnetHolding(policy, side, address) !== undefined || (side === WAN && policy.stealth.wanAddress !== undefined)
  );
}

/** Network 0 and loopback (RFC 1812 section 5.3.7), and the services' link. */
export function isNeverRouted(target: Ipv4): boolean {
  return target >>> 24 === 0 || target >>> 24 === 127 || isInner(target);
}

export function isInner(address: Ipv4): boolean {
  return address >>> 8 === INNER.gateway >>> 8;
}
