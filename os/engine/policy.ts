/** Rules made ready for the packet path. Plain data, so that it can be compiled on one thread and used on another. */
import { type Ipv4, lastAddressOf, networkOf } from '../wire/address.ts';
import type { Block, Classifier } from './classifier.ts';
import { buildClassifier } from './classifier-build.ts';
import { compileShapes, type Shapes } from './lanes.ts';
import {
  type Action,
  BUILT_IN_ALLOW,
  DEFAULT_FILTER,
  type FilterRule,
  type PortmapRule,
  type RouteRule,
  type RoutingRules,
  type Rules,
  type Side,
  type StealthRules,
  type SubnetRule,
  type TunnelRule,
} from './rules.ts';

export const ACTIONS: readonly Action[] = ['allow', 'drop', 'reject', 'bounce'];
export const ACTION_MASK = 3;
const ALLOW = 0;
export const NOTIFY = 4;
export const SYN_ONLY = 8;
export const BYPASS = 16;
export const LOG_END = 32;

/** In columns, which cross between threads far faster than objects. The last two rows are no filter of the user's. */
export interface Filters {
  readonly classifier: Classifier;
  readonly names: readonly string[];
  /** The action's place in `ACTIONS`, and the flags above. */
  readonly options: Uint8Array;
  /** Initial and ongoing for each row; 0 for the protocol's own. */
  readonly timeoutsMs: Float64Array;
  readonly defaultRow: number;
  readonly builtInRow: number;
}

export interface Subnet
  extends Required<Pick<SubnetRule, 'name' | 'side' | 'address' | 'stealth' | 'nat' | 'followsProfile'>> {
  readonly first: Ipv4;
  readonly last: Ipv4;
  /** These two are -1 where there is none. */
  readonly mirrorHost: Ipv4;
  readonly leasedGateway: Ipv4;
}

export interface Gateway {
  readonly side: Side;
  readonly address: Ipv4;
}

export interface Policy {
  readonly filters: Filters;
  /** Absent while no lane is configured. */
  readonly shapes?: Shapes;
  readonly stealth: StealthRules;
  /** Whether frames cross by stealth at all. */
  readonly bridges: boolean;
  readonly subnets: readonly Subnet[];
  readonly routes: readonly Omit<RouteRule, 'match'>[];
  readonly routeMatches: readonly Block[];
  readonly subnetsAt: number;
  readonly proxyArpMatches: readonly Block[];
  readonly portmaps: readonly Omit<PortmapRule, 'match'>[];
  readonly portmapMatches: readonly Block[];
  readonly gateway?: Gateway;
  readonly bond: readonly Gateway[];
  /** Every router that a packet may be sent to. */
  readonly routers: readonly Gateway[];
  readonly dhcpServerSides: readonly Side[];
  readonly dhcpClientSides: readonly Side[];
  readonly tunnels: ReadonlyMap<Side, TunnelRule>;
  /** Only the active ones. */
  readonly tunnelsByPort: ReadonlyMap<number, TunnelRule>;
  readonly largeSessionBytes: number;
  /** Differs between two policies when a path that one allows may be impossible in the other. */
  readonly layout: string;
}

export function actionOf({ filters }: Policy, row: number): Action {
  return ACTIONS[filters.options[row] & ACTION_MASK];
}

export function allows({ filters }: Policy, row: number): boolean {
  return (filters.options[row] & ACTION_MASK) === ALLOW;
}

function optionsOf(filter: FilterRule): number {
  const flags = (filter.notify ? NOTIFY : 0) | (filter.synOnly ? SYN_ONLY : 0) | (filter.bypass ? BYPASS : 0);
  return ACTIONS.indexOf(filter.action) | flags | (filter.endLog ? LOG_END : 0);
}

function compileFilters({ filters, defaultFilter }: Rules): Filters {
  const rows: FilterRule[] = [
    ...filters,
    { ...defaultFilter, name: DEFAULT_FILTER, match: {} },
    { action: 'allow', name: BUILT_IN_ALLOW, match: {} },
  ];
  return {
    classifier: buildClassifier(filters.map((filter) => filter.match)),
    names: rows.map((row) => row.name),
    options: Uint8Array.from(rows, optionsOf),
    timeoutsMs: Float64Array.from(rows.flatMap((row) => [row.initialTimeoutMs ?? 0, row.ongoingTimeoutMs ?? 0])),
    defaultRow: filters.length,
    builtInRow: filters.length + 1,
  };
}

function compileSubnet(rule: SubnetRule): Subnet {
  const { name, side, address, bits, stealth, nat, followsProfile, mirrorHost, leasedGateway } = rule;
  return {
    name,
    side,
    address,
    stealth: stealth ?? false,
    nat: nat ?? false,
    followsProfile: followsProfile ?? false,
    first: networkOf(address, bits),
    last: lastAddressOf(address, bits),
    mirrorHost: mirrorHost ?? -1,
    leasedGateway: leasedGateway ?? -1,
  };
}

function routersOf({ gateway, routes }: RoutingRules, bond: readonly Gateway[]): Gateway[] {
  const routers = new Map<string, Gateway>();
  const add = (router: Gateway): unknown => routers.set(`${router.side} ${router.address}`, router);
  for (const { sendTo: side, gateway: address } of routes) {
    if (side !== undefined && address !== undefined && address !== gateway?.address) add({ side, address });
  }
  // With a bond, the default gateway's address may be no host's.
  (bond.length > 0 ? bond : gateway ? [gateway] : []).forEach(add);
  return [...routers.values()];
}

export function compilePolicy(rules: Rules): Policy {
  const { stealth, routing, tunnels = [] } = rules;
  const { routes, portmaps, gateway } = routing;
  const ipv4Matches = (entries: readonly (RouteRule | PortmapRule)[]): readonly Block[] =>
    buildClassifier(entries.map((entry) => entry.match)).v4;
  const bridges = stealth.forward ?? routing.configured !== 'none-stealth';
  const bond = gateway ? routing.gatewayBond.map((address) => ({ side: gateway.side, address })) : [];
  return {
    filters: compileFilters(rules),
    shapes: rules.lanes && compileShapes(rules.lanes),
    stealth,
    bridges,
    subnets: routing.subnets.map(compileSubnet),
    routes: routes.map(({ match: _, ...route }) => route),
    routeMatches: ipv4Matches(routes),
    subnetsAt: routing.subnetsAt,
    proxyArpMatches: ipv4Matches(routes.filter((route) => route.proxyArp && !route.idle)),
    portmaps: portmaps.map(({ match: _, ...portmap }) => portmap),
    portmapMatches: ipv4Matches(portmaps),
    gateway,
    bond,
    routers: routersOf(routing, bond),
    dhcpServerSides: routing.dhcpServerSides,
    dhcpClientSides: routing.dhcpClientSides,
    tunnels: new Map(tunnels.map((tunnel) => [tunnel.side, tunnel])),
    tunnelsByPort: new Map(tunnels.filter(({ isActive }) => isActive).map((tunnel) => [tunnel.port, tunnel])),
    largeSessionBytes: rules.largeSessionBytes ?? Number.POSITIVE_INFINITY,
    layout: JSON.stringify([bridges, stealth.lanAddress, stealth.wanAddress, routing.subnets, gateway, tunnels]),
  };
}
