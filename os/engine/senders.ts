/** To which MAC a host would send a packet. Traces and replays have only its addresses to go by. */
import { type Ipv4, LAST_IPV4 } from '../wire/address.ts';
import { holds, isBroadcastOf, isOwn } from './addresses.ts';
import type { Policy, Subnet } from './policy.ts';
import { SELF, type Side } from './rules.ts';

/** The subnet without `stealth` that the packet comes from or goes to. */
export function routedSubnetOf({ subnets }: Policy, from: Side, source: Ipv4, target: Ipv4): Subnet | undefined {
  for (const subnet of subnets) {
    if (!subnet.stealth && ((subnet.side === from && holds(subnet, source)) || holds(subnet, target))) return subnet;
  }
  return undefined;
}

/** For untagged IPv4. Where nothing crosses by stealth, hosts behind other routers can only be routed too. */
export function isSentToAppliance(policy: Policy, from: Side, source: Ipv4, target: Ipv4): boolean {
  if (from >= SELF || !policy.bridges || isOwn(policy, from, target)) return true;
  return routedSubnetOf(policy, from, source, target) !== undefined;
}

export function isBroadcastOn({ subnets }: Policy, side: Side, target: Ipv4): boolean {
  for (const subnet of subnets) {
    if (subnet.side === side && target === subnet.last && isBroadcastOf(subnet, target)) return side < SELF;
  }
  return target === LAST_IPV4;
}
