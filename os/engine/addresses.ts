/** What a policy says of an IPv4 address: whose it is, and on which subnet. */
import { type Ipv4, LAST_IPV4 } from '../wire/address.ts';
import type { Policy, Subnet } from './policy.ts';
import { INNER, isTunnel, LAN, type Range, SELF, type Side, WAN } from './rules.ts';

export const NO_ADDRESS: Ipv4 = -1;

export const THIS_NETWORK: Range = [0, 0x00ffffff];
export const LOOPBACK: Range = [0x7f000000, 0x7fffffff];
export const MULTICAST: Range = [0xe0000000, 0xefffffff];
export const BROADCAST: Range = [LAST_IPV4, LAST_IPV4];
/** The services' link. */
export const INNER_LINK: Range = [(INNER.gateway & ~0xff) >>> 0, (INNER.gateway | 0xff) >>> 0];
/** What no host has as its address (RFC 1122 section 3.2.1.3). */
export const NO_HOSTS: readonly Range[] = [THIS_NETWORK, LOOPBACK, MULTICAST, BROADCAST];

/** By first byte, whether one of `NO_HOSTS` has any such address. Every packet asks. */
const MAY_BE_NO_HOST = new Uint8Array(0x100);
for (const [first, last] of NO_HOSTS) MAY_BE_NO_HOST.fill(1, first >>> 24, (last >>> 24) + 1);

/** These two also take a signed word. */
export function isIn(range: Range, address: Ipv4): boolean {
  return address >>> 0 >= range[0] && address >>> 0 <= range[1];
}

export function isNoHost(address: Ipv4): boolean {
  if (MAY_BE_NO_HOST[address >>> 24] === 0) return false;
  for (const range of NO_HOSTS) if (isIn(range, address)) return true;
  return false;
}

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
  return isIn(THIS_NETWORK, target) || isIn(LOOPBACK, target) || isInner(target);
}

export function isInner(address: Ipv4): boolean {
  return isIn(INNER_LINK, address);
}
