/** Turns subnets, routes, port maps and the gateway into the engine's rules. */

import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Reference } from '../../config/reference.ts';
import {
  type AddressSet,
  isTunnel,
  type PortmapRule,
  type Range,
  type RouteRule,
  type RoutingRules,
  type Rules,
  SIDE_NAMES,
  type Side,
} from '../../engine/rules.ts';
import { lastAddressOf, networkOf } from '../../wire/address.ts';
import type { LiveState } from '../feature.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { gateway, gatewayBond, isSubnetsRoute, portmap, route, subnet } from './declarations.ts';
import { type HeldLease, heldLeases, leasedGateway, subnetRule } from './subnets.ts';

const { settings } = route;

export type RouteState = 'active' | 'out-of-profile' | 'no-lease';

function exitOf(
  sendTo: 'wan' | 'lan' | 'self' | 'any' | Reference | undefined,
  matches: MatchCompiler,
): Side | undefined {
  return sendTo === undefined || sendTo === 'any' ? undefined : matches.sides([sendTo])[0];
}

export class RouteCompiler {
  readonly #live: LiveState;
  readonly #matches: MatchCompiler;
  readonly #leases: readonly HeldLease[];

  constructor(configuration: Configuration, live: LiveState) {
    this.#live = live;
    this.#matches = new MatchCompiler(configuration, live);
    this.#leases = heldLeases(configuration, live);
  }

  compile(entry: Entry): { readonly rule: RouteRule; readonly state: RouteState } {
    const from = entry.has(settings.from) ? this.#matches.sides(entry.get(settings.from)) : undefined;
    const sendTo = exitOf(entry.get(settings.sendTo), this.#matches);
    const exits = sendTo === undefined ? undefined : [sendTo];
    const source = this.#addresses(entry, settings.source, from);
    const target = this.#addresses(entry, settings.target, exits);
    const written = sendTo !== undefined && isTunnel(sendTo) ? undefined : entry.get(settings.gateway);
    const router = written === 'dhcp' ? leasedGateway(this.#leases, exits ?? [])?.gateway : written;
    const lacksLease = source === 'no-lease' || target === 'no-lease' || (written === 'dhcp' && router === undefined);
    const known = (set: typeof source) => (set === 'no-lease' ? { v4: [], v6: [] } : set);
    const rule: RouteRule = {
      name: entry.name,
      match: { from, source: known(source), target: known(target) },
      sendTo,
      gateway: router,
      nat: entry.get(settings.nat),
      proxyArp: entry.get(settings.proxyArp),
      weight: entry.has(settings.weight) ? entry.get(settings.weight) : undefined,
    };
    if (!this.#live.inProfile(entry)) return { rule, state: 'out-of-profile' };
    return { rule, state: lacksLease ? 'no-lease' : 'active' };
  }

  #addresses(entry: Entry, setting: typeof settings.source, sides?: Side[]): AddressSet | 'no-lease' | undefined {
    if (!entry.has(setting)) return undefined;
    const items = entry.get(setting);
    const set = this.#matches.addresses(items.filter((item) => item !== 'dhcp'));
    if (!items.includes('dhcp')) return set;
    const leased = this.#leases
      .filter(({ side }) => sides?.includes(side) ?? true)
      .map(({ address, bits }): Range => [networkOf(address, bits), lastAddressOf(address, bits)]);
    return leased.length === 0 && items.length === 1 ? 'no-lease' : { v4: [...set.v4, ...leased], v6: [] };
  }
}

function compileRoutes(configuration: Configuration, live: LiveState): Pick<RoutingRules, 'routes' | 'subnetsAt'> {
  const compiler = new RouteCompiler(configuration, live);
  const routes: RouteRule[] = [];
  let subnetsAt = 0;
  for (const entry of configuration.all(route)) {
    if (isSubnetsRoute(entry)) {
      subnetsAt = routes.length;
      continue;
    }
    const { rule, state } = compiler.compile(entry);
    if (state === 'active') routes.push(rule);
    else if (rule.weight !== undefined) routes.push({ ...rule, idle: true });
  }
  return { routes, subnetsAt };
}

function compilePortmap(entry: Entry, matches: MatchCompiler): PortmapRule {
  return {
    name: entry.name,
    match: matches.match(entry, portmap.settings),
    newSource: entry.get(portmap.settings.newSource),
    newTarget: entry.get(portmap.settings.newTarget),
    newPort: entry.get(portmap.settings.newPort),
    sendTo: exitOf(entry.get(portmap.settings.sendTo), matches),
  };
}

/** The configured one, or else the first that a lease offers. */
export function defaultGateway(configuration: Configuration, live: LiveState) {
  const written = configuration.get(gateway);
  if (written) return { address: written.address, side: SIDE_NAMES.indexOf(written.side), lease: undefined };
  const offers = heldLeases(configuration, live).filter(({ gatewayExcluded }) => !gatewayExcluded);
  const lease = leasedGateway(offers, []);
  return lease?.gateway === undefined ? undefined : { address: lease.gateway, side: lease.side, lease };
}

export function subnetsConfigured(configuration: Configuration): RoutingRules['configured'] {
  const subnets = configuration.all(subnet);
  if (subnets.length === 0) return 'no-subnets';
  return subnets.some((entry) => entry.get(subnet.settings.stealth)) ? 'some-stealth' : 'none-stealth';
}

export function compileRouting(rules: Rules, configuration: Configuration, live: LiveState): Rules {
  const matches = new MatchCompiler(configuration, live);
  const inUse = (entry: Entry) => live.inProfile(entry);
  const router = defaultGateway(configuration, live);
  const subnets = configuration.all(subnet).filter(inUse);
  const portmaps = configuration.all(portmap).filter(inUse);
  return {
    ...rules,
    routing: {
      ...rules.routing,
      ...compileRoutes(configuration, live),
      subnets: subnets.flatMap((entry) => subnetRule(entry, configuration, live) ?? []),
      configured: subnetsConfigured(configuration),
      portmaps: portmaps.map((entry) => compilePortmap(entry, matches)),
      gateway: router && { address: router.address, side: router.side },
      gatewayBond: configuration.get(gatewayBond) ?? [],
    },
  };
}
