/** The packets that can arrive on a side and come to a decision, as the engine's intake sorts them. */
import * as a from '../engine/addresses.ts';
import type { Policy } from '../engine/policy.ts';
import { INNER, LAN, SELF, type Side } from '../engine/rules.ts';
import { LAST_IPV4 } from '../wire/address.ts';
import { ICMP, ICMPV6, IGMP, V6_ROUTER_ADVERTISEMENT } from '../wire/numbers.ts';
import * as b from './boxes.ts';
import { IN_IPV6, IPV4_ADDRESSES, IPV6_MULTICAST, type Space } from './space.ts';
import { either, NO_VALUES, span, type Values, valuesOf, without } from './values.ts';

const NETWORK_0 = span(...a.THIS_NETWORK);
const LOOPBACK = span(...a.LOOPBACK);
const MULTICAST = span(...a.MULTICAST);
const INNER_LINK = span(...a.INNER_LINK);
const UNICAST = without(IPV4_ADDRESSES, either(MULTICAST, span(LAST_IPV4)));
const GROUP_SOURCES = without(UNICAST, LOOPBACK);
export const HOSTS = without(GROUP_SOURCES, either(NETWORK_0, INNER_LINK));

function ipv6Hosts(space: Space): Values {
  return without(space.ipv6Addresses, space.addresses({ v4: [], v6: [[0n, 1n], IPV6_MULTICAST] }));
}

/** IGMP always crosses. The other family's ICMP never does, nor a router advertisement from the LAN. */
export function undecided(from: Side): b.Box[] {
  const ofProtocol = (protocol: number) => b.withField(b.EVERYTHING, b.PROTOCOL, span(protocol));
  const advertisements = b.withField(
    ofProtocol(IN_IPV6 + ICMPV6),
    b.ICMP_TYPE,
    span(IN_IPV6 + V6_ROUTER_ADVERTISEMENT),
  );
  const malformed = b.withField(b.EVERYTHING, b.PROTOCOL, valuesOf(ICMPV6, IN_IPV6 + ICMP));
  return [malformed, b.withField(ofProtocol(IGMP), b.TARGET, MULTICAST), ...(from === LAN ? [advertisements] : [])];
}

/** One box or more for each kind of frame. */
export function arrivals(from: Side, space: Space): b.Box[] {
  const boxOf = (frame: number, sources: Values, targets: Values): b.Box => {
    const [bytes, ports] = [frame === b.IPV6 ? span(IN_IPV6, IN_IPV6 + 255) : span(0, 255), span(0, 0xffff)];
    const states = [span(frame), span(0, 1), span(0, 2)];
    return [span(from), undefined, bytes, sources, targets, ports, ports, bytes, span(0, 255), ...states];
  };
  if (from >= SELF) return [boxOf(b.ROUTED, from === SELF ? span(INNER.origin) : HOSTS, UNICAST)];
  const frames = [
    ...[b.ROUTED, b.STEALTH].map((frame) => boxOf(frame, HOSTS, UNICAST)),
    boxOf(b.IPV6, ipv6Hosts(space), space.ipv6Addresses),
    boxOf(b.MULTICAST, GROUP_SOURCES, MULTICAST),
    boxOf(b.BROADCAST, GROUP_SOURCES, IPV4_ADDRESSES),
    ...[b.VLAN, b.PPPOE].map((frame) => boxOf(frame, HOSTS, UNICAST)),
  ];
  return undecided(from).reduce((boxes, other) => boxes.flatMap((box) => b.outside(box, other)), frames);
}

/** The appliance's own addresses, which nobody else may use. */
export function barredSources(policy: Policy, from: Side, frame: number): Values {
  if (from === SELF || frame > b.STEALTH) return NO_VALUES;
  const addresses = [policy.stealth.lanAddress ?? [], policy.subnets.map(({ address }) => address)].flat();
  return valuesOf(...addresses.filter((address) => a.isOwn(policy, from, address)));
}

/** Divides the IPv4 addresses so that all that the engine asks of the subnets has one answer within each part. */
export function addressClasses({ subnets, stealth }: Policy): Values[] {
  const singles = subnets.flatMap((s) => [s.first, s.last, s.address, s.mirrorHost, s.leasedGateway]);
  const edges = [...singles, stealth.lanAddress ?? -1].flatMap((address) => (address < 0 ? [] : span(address)));
  const cuts = [...new Set([...edges, ...NETWORK_0, ...LOOPBACK, ...INNER_LINK, ...IPV4_ADDRESSES])].sort(
    (x, y) => x - y,
  );
  const classes = new Map<string, Values>();
  for (const [i, address] of cuts.slice(0, -1).entries()) {
    const roles = subnets.flatMap((subnet, at) => {
      const role = [a.holds(subnet, address), a.isBroadcastOf(subnet, address), subnet.address === address];
      return role.includes(true) ? [at, ...role] : [];
    });
    const key = [a.isNeverRouted(address), address === stealth.lanAddress, ...roles].join();
    classes.set(key, either(classes.get(key) ?? NO_VALUES, [address, cuts[i + 1]]));
  }
  return [...classes.values()];
}
