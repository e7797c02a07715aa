/** How a packet would come to the engine. Traces and replays have only its addresses to go by. */
import { type Ipv4, LAST_IPV4, type Mac } from '../wire/address.ts';
import { UDP } from '../wire/numbers.ts';
import { holds, isBroadcastOf, isOwn } from './addresses.ts';
import type { Policy, Subnet } from './policy.ts';
import type { Port } from './ports.ts';
import { INNER, SELF, type Side } from './rules.ts';

/** For an engine that has no NICs. */
export const IMAGINED_PORTS: readonly Port[] = [0x02a51a0000f0, 0x02a51a0000f1, INNER.gatewayMac].map((mac) => ({
  mac,
  mtu: 1500,
  up: true,
}));

export const SENDER_MAC: Mac = 0x02a51a000100;
export const RECEIVER_MAC: Mac = 0x02a51a0000f2;

/** The services and the tunnels send from inner addresses, which the engine then replaces. */
export function innerSourceOf(policy: Policy, protocol: number, sourcePort: number): Ipv4 {
  return protocol === UDP && policy.tunnelsByPort.has(sourcePort) ? INNER.carrier : INNER.origin;
}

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
