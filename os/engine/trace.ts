/** What becomes of one packet: an engine is given it, and then asked what it did. No step is a copy of the real one. */
import type { Ipv4 } from '../wire/address.ts';
import { NOT_ICMP } from '../wire/icmp.ts';
import { Packet } from '../wire/packet.ts';
import { readFrame } from '../wire/read.ts';
import { NO_ADDRESS, subnetHolding } from './addresses.ts';
import * as c from './classifier.ts';
import { Decision, isForSelf, otherSide, packDetail } from './decision.ts';
import * as k from './key.ts';
import { NO_LANE } from './lane-rules.ts';
import { findShape } from './lanes.ts';
import { NO_PORT, PortPools } from './nat-ports.ts';
import type { Parts } from './parts.ts';
import { actionOf, BYPASS, type Policy } from './policy.ts';
import type { PacketReport, TracedPacket, TracedWay, TraceReport } from './reports.ts';
import { NO_SIDE, type RouteSearch } from './routes.ts';
import { SELF, type Side } from './rules.ts';
import { routedSubnetOf } from './senders.ts';
import * as row from './session-table.ts';
import { isClosed } from './timeouts.ts';
import { frameFor } from './trace-frame.ts';
import { NOT_REACHED, sessionWith, Trial } from './trial.ts';

function subnetWith({ subnets }: Policy, address: Ipv4, side?: Side): string | undefined {
  return subnets.find((subnet) => subnet.address === address && (side ?? subnet.side) === subnet.side)?.name;
}

function kindOf(
  policy: Policy,
  { arrival }: Parts,
  traced: TracedPacket,
  key: k.Key,
): Pick<TraceReport, 'kind' | 'subnet'> {
  const { packet, side, isToOurMac } = arrival;
  const { source, target } = traced;
  if (packet.isBroadcast) return { kind: 'broadcast' };
  if (packet.hasMulticastTarget) return { kind: 'multicast' };
  const kind = isToOurMac ? 'routed' : 'stealth';
  if (typeof source !== 'number' || typeof target !== 'number') return { kind };
  if (isForSelf(policy, key)) return { kind: 'self', subnet: subnetWith(policy, target) };
  const isInferred = isToOurMac && side < SELF && traced.isRouted === undefined;
  return { kind, subnet: isInferred ? routedSubnetOf(policy, side, source, target)?.name : undefined };
}

/** A frame that is dropped early has had no key made, and one that is routed is rewritten. */
function keyOf(policy: Policy, traced: TracedPacket): k.Key {
  const [frame, packet, key] = [frameFor(policy, traced), new Packet(), k.newKey()];
  readFrame(packet, frame, 0, frame.length);
  k.readKey(key, traced.from, packet);
  return key;
}

function wayOf(policy: Policy, { exit, nextHop, route }: RouteSearch, target: Ipv4): TracedWay {
  if (exit === NO_SIDE) return { route: policy.routes[route]?.name, isByGateway: false, isBonded: false };
  const isByGateway = nextHop === policy.gateway?.address && exit === policy.gateway.side && nextHop !== target;
  return {
    exit,
    router: exit === SELF || nextHop === target ? undefined : nextHop,
    route: policy.routes[route]?.name,
    subnet: subnetHolding(policy, exit, nextHop)?.name,
    isByGateway,
    isBonded: isByGateway && policy.bond.length > 0,
  };
}

function routingOf(policy: Policy, parts: Parts, key: k.Key): Pick<TraceReport, 'way' | 'portmap' | 'isLooped'> {
  const { decision, arrival, whereabouts, context } = parts;
  if (decision.way.exit === NOT_REACHED || !k.isRoutable(key)) return {};
  const routed = (made: Decision): TracedWay | undefined =>
    made.isStealth ? undefined : wayOf(policy, made.way, made.probe[c.TARGET]);
  if (decision.portmap === c.NO_MATCH) return { way: routed(decision), isLooped: decision.isLooped };
  // A port map replaces the first way, so that is found again without any.
  const unmapped = new Decision(whereabouts, new PortPools(context.random));
  const detail = packDetail(arrival.packet.tos, arrival.packet.icmpType);
  unmapped.decide({ ...policy, portmapMatches: [] }, key, detail, arrival.isToOurMac);
  const way = wayOf(policy, decision.way, decision.probe[c.TARGET]);
  const { name } = policy.portmaps[decision.portmap];
  return { way: routed(unmapped), portmap: { name, isHairpin: decision.isHairpin, way } };
}

function seenByFilters({ decision, arrival }: Parts): PacketReport {
  const { probe, delivered } = decision;
  return {
    ...k.endpointsOf(delivered),
    ...(k.isIpv6(delivered) ? {} : { source: probe[c.SOURCE], target: probe[c.TARGET] }),
    from: probe[c.FROM],
    to: probe[c.TO],
    protocol: probe[c.PROTOCOL],
    icmpType: arrival.packet.icmpRole === NOT_ICMP ? undefined : probe[c.ICMP_TYPE],
    vlans: k.vlansOf(delivered),
  };
}

function causeOfNat(policy: Policy, decision: Decision, key: k.Key): Pick<Nat, 'cause' | 'name'> {
  const { way, portmap, probe } = decision;
  const from = k.sideOf(key);
  if (decision.borrowsAddress) return { cause: 'borrowed' };
  const mapping = policy.portmaps[portmap];
  if (mapping?.newSource !== undefined) return { cause: 'portmap', name: mapping.name };
  if (from === SELF) return { cause: 'self' };
  if (way.nat) return { cause: 'route', name: policy.routes[way.natRoute].name };
  const name = subnetHolding(policy, from, probe[c.SOURCE])?.name;
  return { cause: way.exit === from || decision.isLooped ? 'turned-back' : 'subnet', name };
}

type Nat = NonNullable<TraceReport['nat']>;

/** How an allowed packet goes on. */
function passageOf(policy: Policy, trial: Trial, key: k.Key, saw: PacketReport, live?: Parts): Partial<TraceReport> {
  const { decision, paths, arrival } = trial.parts;
  const { newSource, way, probe, delivered } = decision;
  const isTranslated = newSource !== NO_ADDRESS;
  const sourcePort = trial.hasSession ? k.targetPortOf(paths.replyKey) : saw.sourcePort;
  const pool = live?.pools.find(newSource, k.protocolOf(key));
  const isMapped = (pool?.mappingOf(k.sourceOf(key), saw.sourcePort) ?? NO_PORT) === sourcePort;
  const { shapes } = policy;
  const isInLane = shapes !== undefined && arrival.mark !== NO_LANE;
  const { target, targetPort } = saw;
  return {
    nat: isTranslated
      ? {
          ...causeOfNat(policy, decision, key),
          subnet: subnetWith(policy, newSource, way.exit),
        }
      : undefined,
    isPortDrawn: sourcePort !== saw.sourcePort && !isMapped,
    lane: isInLane ? { shape: shapes.names[findShape(shapes, probe, k.isIpv6(delivered))] } : undefined,
    leaves: { to: way.exit, source: isTranslated ? newSource : saw.source, sourcePort, target, targetPort },
  };
}

function liveSession(live: Parts, key: k.Key): TraceReport['session'] {
  const { table, filters } = live.sessions;
  const session = sessionWith(live, key);
  if (session === row.NONE || isClosed(table.get(session, row.FLAGS))) return undefined;
  return { id: table.get(session, row.SERIAL) >>> 0, filter: filters.nameOf(table.get(session, row.FILTER)) };
}

/** `live` is the running engine, whose ARP findings and outside ports bear on the decision. */
export function tracePacket(policy: Policy, packet: TracedPacket, live?: Parts): TraceReport {
  const key = keyOf(policy, packet);
  const trial = Trial.of(policy, packet, key, live);
  const { parts, isOwnDhcp } = trial;
  const { decision } = parts;
  const kind = kindOf(policy, parts, packet, key);
  const isAnswered = kind.kind === 'broadcast' && trial.isAnswered;
  const counter = trial.drop;
  // The appliance's own copy of a broadcast is judged even if the broadcast may not cross.
  const isForSelfAlone = kind.kind === 'broadcast' && decision.way.exit === SELF;
  const drop = isForSelfAlone || counter?.name.startsWith('filter-') ? undefined : counter;
  const common = {
    ...kind,
    drop: drop && { name: drop.name, meaning: drop.meaning },
    session: live && liveSession(live, key),
    isAnswered,
    ...(kind.kind === 'broadcast' || kind.kind === 'multicast' ? {} : routingOf(policy, parts, key)),
  };
  if (decision.filter === NOT_REACHED) {
    if (drop) return { ...common, action: 'drop' };
    const { source, sourcePort, target, targetPort, from } = packet;
    const leaves = { to: isOwnDhcp ? SELF : otherSide(from), source, sourcePort, target, targetPort };
    return { ...common, action: 'allow', exemption: isOwnDhcp ? 'own-dhcp' : 'link-control', leaves };
  }
  const options = policy.filters.options[decision.filter];
  const saw = seenByFilters(parts);
  const action = drop ? 'drop' : actionOf(policy, decision.filter);
  return {
    ...common,
    action: isForSelfAlone && action !== 'allow' ? 'drop' : action,
    exemption: decision.isOuter ? 'tunnel-outer' : isOwnDhcp ? 'own-dhcp' : undefined,
    filter: { name: policy.filters.names[decision.filter], isBypass: (options & BYPASS) !== 0, saw },
    ...(action === 'allow' ? passageOf(policy, trial, key, saw, live) : {}),
  };
}
