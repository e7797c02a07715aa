/**
 * Widens the drop of one packet from the WAN into a region of packets that would all be dropped alike, unless they
 * belong to a session. It must shut out all that `Intake` and `FirstPacket` treat in another way.
 */
import { LAST_IPV4 } from '../wire/address.ts';
import * as n from '../wire/numbers.ts';
import { BROADCAST, INNER_LINK, MULTICAST, NO_HOSTS } from './addresses.ts';
import * as c from './classifier.ts';
import { narrowToRule, type Region } from './classifier-region.ts';
import { isForSelf } from './decision.ts';
import { DHCP_PORTS } from './dhcp.ts';
import * as k from './key.ts';
import type { Parts } from './parts.ts';
import type { Policy } from './policy.ts';
import { Whereabouts } from './routes.ts';
import { type Range, WAN } from './rules.ts';

const singles = (values: Iterable<number>): Range[] => Array.from(values, (value) => [value, value]);

/** Returns false if the packet itself is in one of the ranges. */
function shutOut({ first, last }: Region, probe: c.Probe, field: number, ranges: readonly Range[]): boolean {
  for (const [from, to] of ranges) {
    if (to < probe[field]) first[field] = Math.max(first[field], to + 1);
    else if (from > probe[field]) last[field] = Math.min(last[field], from - 1);
    else return false;
  }
  return true;
}

/** A route may draw lots, and where a host is may be learnt at any time. */
function isRoutedBySubnet({ decision }: Parts, policy: Policy): boolean {
  const { way, probe } = decision;
  if (!way.isBySubnet || way.exit === WAN || Whereabouts.isAmbiguous(policy, probe[c.TARGET])) return false;
  return c.classify(policy.routeMatches, probe, 0) === c.NO_MATCH;
}

/** The region around the packet that a filter has just dropped, if there is one. */
export function regionOfDrop(parts: Parts): Region | undefined {
  const { policy } = parts.context;
  const { packet, key, fragments } = parts.arrival;
  const { probe, portmap, filter, isStealth } = parts.decision;
  const hasPorts = k.hasPorts(packet.protocol);
  const isPing = packet.protocol === n.ICMP && packet.icmpType === n.ECHO;
  if (packet.family !== 4 || !(hasPorts || isPing) || fragments || packet.hasGroupMac) return undefined;
  const isRouted = !isStealth && !isForSelf(policy, key);
  if (portmap !== c.NO_MATCH || (isRouted && !isRoutedBySubnet(parts, policy))) return undefined;

  const region = { first: probe.slice(), last: probe.slice() };
  const open = (field: number, last: number, others: readonly Range[] = []): boolean => {
    region.first[field] = 0;
    region.last[field] = last;
    return shutOut(region, probe, field, others);
  };
  const own = singles(policy.subnets.map(({ address }) => address));
  const services = packet.protocol === n.UDP ? singles([...DHCP_PORTS, ...policy.tunnelsByPort.keys()]) : [];
  if (!open(c.TOS, 0xff) || !open(c.SOURCE, LAST_IPV4, [...NO_HOSTS, INNER_LINK, ...own])) return undefined;
  if (isStealth && !open(c.TARGET, LAST_IPV4, [MULTICAST, BROADCAST, ...own])) return undefined;
  if (hasPorts && !(open(c.SOURCE_PORT, 0xffff) && open(c.TARGET_PORT, 0xffff, services))) return undefined;

  if (isRouted) narrowToRule(region, policy.routeMatches, probe, c.NO_MATCH);
  if (k.isRoutable(key)) narrowToRule(region, policy.portmapMatches, probe, c.NO_MATCH);
  narrowToRule(region, policy.filters.classifier.v4, probe, filter === policy.filters.defaultRow ? c.NO_MATCH : filter);
  return region;
}
