/** Divides all packets by what the engine does with them before the filters: `Decision`, for whole boxes at once. */
import * as a from '../engine/addresses.ts';
import type { DropReason } from '../engine/counters.ts';
import { otherSide } from '../engine/decision.ts';
import { compilePolicy, type Policy } from '../engine/policy.ts';
import { NO_SIDE } from '../engine/routes.ts';
import { isTunnel, LAN, type PortmapRule, type Rules, SELF, type Side, WAN } from '../engine/rules.ts';
import type { Ipv4 } from '../wire/address.ts';
import { UDP } from '../wire/numbers.ts';
import { addressClasses, arrivals, barredSources } from './arrivals.ts';
import * as b from './boxes.ts';
import { limit, type Work } from './budget.ts';
import { MOST_PIECES, Routing, SUBNETS, type Way, weightOf } from './routing.ts';
import { BoxIndex, type Search } from './search.ts';
import { WITH_PORTS } from './space.ts';
import { either, span, type Values, valuesIn, valuesOf } from './values.ts';

/** Packets, as they arrive, that all go one way. */
export interface Path extends Omit<Way, 'nat'> {
  readonly from: Side;
  /** They reach no filter. */
  readonly fault?: DropReason;
  readonly isStealth?: boolean;
  /** The routers that take the gateway's packets in turn. */
  readonly bond?: readonly Ipv4[];
  readonly portmap?: string;
  /** The exit that the port map saw. */
  readonly firstExit?: Side;
  readonly isHairpin?: boolean;
  /** A tunnel's outer packets, which need no filter. */
  readonly isOuter?: boolean;
  readonly newTarget?: Ipv4;
  readonly newPort?: number;
  readonly newSource?: Ipv4;
}

/** One state of the subnets, routes and tunnels. */
export interface World {
  /** The states of the profiles and leases in which it holds. */
  readonly when: b.Box;
  /** With every port map and unweighted route, whatever its profile, and no filter. */
  readonly rules: Rules;
  /** The states in which each of those is in use, in boxes that do not overlap. */
  whenMapping(portmap: string): readonly b.Box[];
  whenRouting(route: string): readonly b.Box[];
}

interface Portmap extends PortmapRule {
  readonly box: b.Box;
}

type Step = Path & Pick<Way, 'nat'>;

export class PathFinder {
  readonly routing: Routing;
  readonly #world: World;
  readonly #policy: Policy;
  readonly #portmaps: BoxIndex<Portmap>;
  readonly #classes: readonly Values[];
  readonly #search: Search;
  readonly #paths: Path[] = [];

  constructor(world: World, search: Search) {
    const { routes, portmaps } = world.rules.routing;
    this.#world = world;
    this.#search = search;
    this.#policy = compilePolicy({ ...world.rules, routing: { ...world.rules.routing, routes: [], portmaps: [] } });
    this.#classes = addressClasses(this.#policy);
    this.routing = new Routing(this.#policy, routes, world.whenRouting, search);
    this.#portmaps = new BoxIndex(
      portmaps.flatMap((portmap) => {
        const boxes = b.commonWithEach(search.space.boxOf(portmap.match), world.whenMapping(portmap.name));
        return boxes.map((box) => ({ ...portmap, box }));
      }),
    );
  }

  /** Every packet from these sides is in exactly one of the paths. */
  *find(sides: readonly Side[]): Work<Path[]> {
    for (const from of sides) {
      for (const arrival of arrivals(from, this.#search.space)) {
        yield* this.#admit(b.common(arrival, this.#world.when) as b.Box, from);
      }
    }
    return this.#paths;
  }

  #refuse(box: b.Box | undefined, from: Side, fault: DropReason): void {
    if (box) this.#paths.push({ box, from, exit: NO_SIDE, fault });
  }

  #cross(box: b.Box | undefined, from: Side): void {
    if (box && this.#policy.bridges) this.#paths.push({ box, from, exit: otherSide(from), isStealth: true });
    else this.#refuse(box, from, 'stealth-off');
  }

  *#admit(arrival: b.Box, from: Side): Work<void> {
    const { stealth, subnets, tunnels } = this.#policy;
    const [frame] = arrival[b.FRAME] as Values;
    let box: b.Box | undefined = arrival;
    if (isTunnel(from)) {
      const tunnel = tunnels.get(from);
      const allowed = tunnel?.isActive ? tunnel.allowedSources && valuesIn(tunnel.allowedSources) : [];
      if (allowed) this.#refuse(b.excluding(box, b.SOURCE, allowed), from, 'tunnel-source');
      if (allowed) box = b.narrowed(box, b.SOURCE, allowed);
    }
    const barred = barredSources(this.#policy, from, frame);
    this.#refuse(b.narrowed(box, b.SOURCE, barred), from, 'impossible-source');
    box = b.excluding(box, b.SOURCE, barred);

    if (frame === b.ROUTED || frame === b.STEALTH) {
      for (const targets of this.#classes) {
        const part = b.narrowed(box, b.TARGET, targets);
        if (part) yield* this.#route(part, from, frame === b.ROUTED);
      }
    } else if (frame === b.BROADCAST && (!stealth.broadcasts || subnets.some((s) => s.side === from && !s.stealth))) {
      this.#refuse(box, from, 'broadcast');
    } else if (frame === b.VLAN && from === LAN && stealth.lanAddress !== undefined) {
      const forSelf = b.narrowed(box, b.TARGET, span(stealth.lanAddress));
      if (forSelf) this.#paths.push({ box: forSelf, from, exit: SELF });
      this.#cross(b.excluding(box, b.TARGET, span(stealth.lanAddress)), from);
    } else this.#cross(box, from);
  }

  /** The box's targets all lie alike to the subnets. */
  *#route(box: b.Box, from: Side, isToOurMac: boolean): Work<void> {
    const policy = this.#policy;
    const [target] = box[b.TARGET] as Values;
    let steps: Step[];
    if (a.isOwn(policy, from, target)) {
      steps = this.#lessOuterPackets(box, from).map((rest) => ({ box: rest, from, exit: SELF }));
    } else if (isToOurMac) steps = (yield* this.routing.find(box, { from, target })).map((way) => ({ ...way, from }));
    else if (policy.bridges) steps = [{ box, from, exit: otherSide(from), isStealth: true }];
    else return this.#refuse(box, from, 'stealth-off');

    const mayTurn = from === LAN && a.isOwnOnLink(policy, WAN, target) && !a.isOwnOnLink(policy, LAN, target);
    for (const step of steps) {
      limit(this.#paths.length, MOST_PIECES);
      if (this.#search.budget.spend(40)) yield;
      for (const unmapped of yield* this.#map(step, from, step.exit, target)) {
        const rest = mayTurn ? yield* this.#map({ ...step, box: unmapped }, WAN, SELF, target) : [unmapped];
        for (const part of rest) this.#finish({ ...step, box: part }, target);
      }
    }
  }

  #lessOuterPackets(box: b.Box, from: Side): b.Box[] {
    const ports = from < SELF ? [...this.#policy.tunnelsByPort.keys()] : [];
    const udp = b.withField(b.EVERYTHING, b.PROTOCOL, span(UDP));
    for (const port of ports) {
      const { peer } = this.#policy.tunnelsByPort.get(port) ?? {};
      const outer = b.narrowed(b.common(box, udp), b.TARGET_PORT, span(port));
      const fromPeer = peer === undefined ? outer : b.narrowed(outer, b.SOURCE, span(peer));
      if (fromPeer) this.#paths.push({ box: fromPeer, from, exit: SELF, isOuter: true });
      if (peer !== undefined) this.#refuse(b.excluding(outer, b.SOURCE, span(peer)), from, 'tunnel-peer');
    }
    return ports.length > 0 ? b.outside(box, b.withField(udp, b.TARGET_PORT, valuesOf(...ports))) : [box];
  }

  /** Returns what no port map takes. */
  *#map(step: Step, seenFrom: Side, seenTo: Side, target: Ipv4): Work<b.Box[]> {
    const { budget } = this.#search;
    const seen = b.withField(b.withField(step.box, b.FROM, span(seenFrom)), b.TO, span(seenTo));
    let rest = [step.box];
    for (const portmap of yield* this.#portmaps.overlapping(seen, budget)) {
      if (budget.spend(rest.reduce((sum, box) => sum + weightOf(box), 1))) yield;
      const match = b.withField(b.withField(portmap.box, b.FROM, undefined), b.TO, undefined);
      for (const box of b.commonWithEach(match, rest)) {
        const isHairpin = seenFrom !== step.from;
        yield* this.#deliver({ box, from: step.from, exit: SELF, firstExit: seenTo, isHairpin }, portmap, target);
      }
      rest = rest.flatMap((part) => b.outside(part, match));
      limit(rest.length + this.#paths.length, MOST_PIECES);
    }
    return rest;
  }

  *#deliver(step: Step, portmap: Portmap, arrivedFor: Ipv4): Work<void> {
    const { name, newTarget, newPort, sendTo } = portmap;
    const [{ from }, target] = [step, newTarget ?? arrivedFor];
    const isForSelf = sendTo === SELF || (sendTo === undefined && a.isOwn(this.#policy, from, target));
    const question = { from, target, isMapped: newTarget !== undefined, onlySide: sendTo };
    for (const way of isForSelf ? [step] : yield* this.routing.find(step.box, question)) {
      const mapped = { ...step, ...way, portmap: name, newTarget };
      const withPort = newPort === undefined ? undefined : b.narrowed(way.box, b.PROTOCOL, WITH_PORTS);
      const rest = withPort ? b.excluding(way.box, b.PROTOCOL, WITH_PORTS) : way.box;
      if (withPort) this.#finish({ ...mapped, box: withPort, newPort }, target, portmap.newSource);
      if (rest) this.#finish({ ...mapped, box: rest }, target, portmap.newSource);
    }
  }

  #finish({ nat, ...path }: Step, target: Ipv4, mappedSource?: Ipv4 | 'self'): void {
    const policy = this.#policy;
    const { box, from, exit, router, route } = path;
    if (exit === NO_SIDE || (exit === SELF && from === SELF)) this.#paths.push({ ...path, fault: 'no-route' });
    else if (isTunnel(exit) && !policy.tunnels.get(exit)?.isActive) this.#paths.push({ ...path, fault: 'tunnel-down' });
    else if (path.isStealth || exit === SELF) this.#paths.push(path);
    else {
      const nextHop = router ?? target;
      const isBonded = policy.bond.length > 0 && exit === policy.gateway?.side && router === policy.gateway.address;
      const routed = isBonded ? { ...path, bond: policy.bond.map(({ address }) => address) } : path;
      const needsOwnSource = ([source]: Values) => {
        const subnet = a.subnetHolding(policy, from, source);
        if (subnet?.nat && exit === WAN && (route === undefined || route === SUBNETS)) return true;
        return subnet !== undefined && exit === from && a.subnetHolding(policy, from, nextHop) === subnet;
      };
      const isForAll = mappedSource !== undefined || from === SELF || nat;
      const sources = isForAll ? undefined : this.#classes.filter(needsOwnSource).reduce(either, []);
      const [kept, translated] = sources
        ? [b.excluding(box, b.SOURCE, sources), b.narrowed(box, b.SOURCE, sources)]
        : [undefined, box];
      const newSource = this.#sourceFor(from, exit, nextHop, mappedSource);
      const outcome = newSource === a.NO_ADDRESS ? { fault: 'no-address' as const } : { newSource };
      if (translated) this.#paths.push({ ...routed, box: translated, ...outcome });
      if (kept) this.#paths.push({ ...routed, box: kept });
    }
  }

  #sourceFor(from: Side, exit: Side, nextHop: Ipv4, mapped?: Ipv4 | 'self'): Ipv4 {
    const policy = this.#policy;
    const source = typeof mapped === 'number' ? mapped : a.ownAddressFor(policy, exit, nextHop);
    if (from !== SELF) return source;
    const subnet = a.steadySubnetHolding(policy, exit, nextHop);
    if (subnet) return mapped === undefined ? subnet.address : source;
    return (exit === WAN ? policy.stealth.wanAddress : undefined) ?? source;
  }
}
