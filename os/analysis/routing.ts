/** The engine's `RouteSearch`, for a whole box of packets at once. */
import { canReachRouter, holds, isBroadcastOf, isNeverRouted, subnetHolding } from '../engine/addresses.ts';
import type { Policy } from '../engine/policy.ts';
import { isShare, NO_SIDE, Whereabouts } from '../engine/routes.ts';
import { isTunnel, LAN, type RouteRule, SELF, type Side, WAN } from '../engine/rules.ts';
import type { Ipv4 } from '../wire/address.ts';
import * as b from './boxes.ts';
import { limit, type Work } from './budget.ts';
import { BoxIndex, type Search } from './search.ts';
import { has, span } from './values.ts';

/** The name under which the subnets choose an exit. */
export const SUBNETS = 'subnets';
export const MOST_PIECES = 30_000;

export interface Way {
  readonly box: b.Box;
  /** `NO_SIDE` when there is no route. */
  readonly exit: Side;
  /** Absent when the next hop is the target. */
  readonly router?: Ipv4;
  /** Absent when the gateway chose the exit, or nothing did. */
  readonly route?: string;
  readonly nat?: boolean;
}

export interface Question {
  readonly from: Side;
  /** Any of the box's targets, which all lie alike to the subnets; or the one that a port map has given it. */
  readonly target: Ipv4;
  readonly isMapped?: boolean;
  readonly onlySide?: Side;
}

interface Route extends RouteRule {
  readonly box: b.Box;
  readonly isAfterSubnets: boolean;
}

/** Packets whose search has come equally far. */
interface Seeker {
  readonly box: b.Box;
  readonly nat: boolean;
  readonly round: number;
  /** The weighted routes that it has matched since the last draw. */
  readonly shares: readonly Route[];
  /** The `send-to any` routes among and after those. They count only if they come after the last share. */
  readonly pendingNat: boolean;
}

const LOTS = 2 ** 32;
/** Each route makes a hole in the box, which every later one must then be compared with. */
const MOST_AT_ONCE = 64;

/** Divides the box's targets so that about half of the routes begin in each part. */
function halved(box: b.Box, routes: readonly Route[]): [b.Box, b.Box] | undefined {
  const [least] = box[b.TARGET] ?? [0];
  const starts = routes.map((route) => route.box[b.TARGET]?.[0] ?? 0).filter((start) => start > least);
  if (starts.length <= MOST_AT_ONCE) return undefined;
  const below = [0, starts.sort((x, y) => x - y)[starts.length >> 1]];
  const [low, high] = [b.narrowed(box, b.TARGET, below), b.excluding(box, b.TARGET, below)];
  return low && high && [low, high];
}

export class Routing {
  /** The names of the routes that some packet has met. */
  readonly reached = new Set<string>();
  readonly #policy: Policy;
  readonly #routes: BoxIndex<Route>;
  readonly #search: Search;

  constructor(policy: Policy, routes: readonly RouteRule[], when: (route: string) => readonly b.Box[], search: Search) {
    this.#policy = policy;
    this.#search = search;
    this.#routes = new BoxIndex(
      routes.flatMap((route, at) => {
        const boxes = b.commonWithEach(search.space.boxOf(route.match), when(route.name));
        return boxes.map((box) => ({ ...route, box, isAfterSubnets: at >= policy.subnetsAt }));
      }),
    );
  }

  *find(box: b.Box, question: Question): Work<Way[]> {
    if (isNeverRouted(question.target)) return [{ box, exit: NO_SIDE }];
    const seen = question.isMapped ? b.withField(box, b.TARGET, span(question.target)) : box;
    const routes = (yield* this.#routes.overlapping(seen, this.#search.budget)).filter(
      ({ sendTo }) => sendTo === undefined || permits(question, sendTo),
    );
    const halves = routes.length > MOST_AT_ONCE && !question.isMapped ? halved(box, routes) : undefined;
    if (halves) return (yield* this.find(halves[0], question)).concat(yield* this.find(halves[1], question));
    const ways: Way[] = [];
    let seekers: Seeker[] = [{ box, nat: false, round: 0, shares: [], pendingNat: false }];
    for (const isAfterSubnets of [false, true]) {
      for (const route of routes.filter((one) => one.isAfterSubnets === isAfterSubnets)) {
        if (this.#search.budget.spend(seekers.reduce((sum, { box }) => sum + weightOf(box), 1))) yield;
        seekers = seekers.flatMap((seeker) => this.#meet(seeker, route, question, ways));
        limit(seekers.length + ways.length, MOST_PIECES);
      }
      seekers = seekers.flatMap((seeker) => this.#draw(seeker, question, ways));
      if (!isAfterSubnets) seekers = seekers.filter((seeker) => !this.#trySubnets(seeker, question, ways));
    }
    for (const seeker of seekers) ways.push(...this.#lastResort(seeker, question));
    return ways;
  }

  /** Returns those that go on. */
  #meet(seeker: Seeker, route: Route, question: Question, ways: Way[]): Seeker[] {
    const match = question.isMapped ? b.withField(route.box, b.TARGET, undefined) : route.box;
    const box = b.common(seeker.box, match);
    if (!box) return [seeker];
    const others = b.outside(seeker.box, match).map((rest) => ({ ...seeker, box: rest }));
    if (route.sendTo !== undefined && !isShare(route.weight)) {
      for (const undrawn of this.#draw({ ...seeker, box }, question, ways)) {
        if (route.idle) others.push(undrawn);
        else ways.push(this.#follow(undrawn, route, question));
      }
      return others;
    }
    if (route.sendTo !== undefined) {
      return [...others, { ...seeker, box, shares: [...seeker.shares, route], pendingNat: false }];
    }
    this.reached.add(route.name);
    if (!route.nat || route.idle) return [seeker];
    return [...others, { ...seeker, box, ...(seeker.shares.length > 0 ? { pendingNat: true } : { nat: true }) }];
  }

  /** Returns those that no share takes. */
  #draw(seeker: Seeker, question: Question, ways: Way[]): Seeker[] {
    const { shares, round } = seeker;
    if (shares.length === 0) return [seeker];
    const target = question.isMapped ? question.target : undefined;
    const shareOut = (box: b.Box, routes: readonly Route[], least: number, isSecond: boolean) => {
      const field = this.#search.space.lotField({ round, isSecond, target });
      const total = Math.max(
        least,
        routes.reduce((sum, { weight = 0 }) => sum + weight, 0),
      );
      const edgeAt = (sum: number) => (sum >= total ? Number.POSITIVE_INFINITY : Math.ceil((sum / total) * LOTS));
      let sum = 0;
      return [...routes, undefined].flatMap((route) => {
        const first = edgeAt(sum);
        sum += route?.weight ?? total;
        const part = first < edgeAt(sum) ? b.narrowed(box, field, [first, edgeAt(sum)]) : undefined;
        return part ? { box: part, route } : [];
      });
    };
    const active = shares.filter(({ idle }) => !idle);
    const drawn = shareOut(seeker.box, shares, 100, false).flatMap((share) => {
      if (!share.route?.idle) return share;
      return active.length > 0 ? shareOut(share.box, active, 0, true) : { box: share.box, route: undefined };
    });
    return drawn.flatMap(({ box, route }) => {
      if (!route) return { box, nat: seeker.nat || seeker.pendingNat, round: round + 1, shares: [], pendingNat: false };
      ways.push(this.#follow({ ...seeker, box }, route, question));
      return [];
    });
  }

  #follow({ box, nat }: Seeker, route: Route, { target }: Question): Way {
    this.reached.add(route.name);
    const way = this.#leaveBy(route.sendTo ?? NO_SIDE, route.gateway, target);
    return { box, ...way, route: route.name, nat: nat || route.nat };
  }

  #leaveBy(side: Side, gateway: Ipv4 | undefined, target: Ipv4): Pick<Way, 'exit' | 'router'> {
    const policy = this.#policy;
    const isDirect = policy.gateway?.side !== side || subnetHolding(policy, side, target) !== undefined;
    const router = isTunnel(side) ? undefined : (gateway ?? (isDirect ? undefined : policy.gateway?.address));
    return router === undefined || canReachRouter(policy, side, router) ? { exit: side, router } : { exit: NO_SIDE };
  }

  #trySubnets({ box, nat }: Seeker, question: Question, ways: Way[]): boolean {
    if (this.#exitBySubnets(question) === undefined) return false;
    const places = Whereabouts.isAmbiguous(this.#policy, question.target) ? [undefined, WAN, LAN] : [];
    if (places.length === 0) ways.push({ box, exit: this.#exitBySubnets(question) as Side, route: SUBNETS, nat });
    for (const [value, foundOn] of places.entries()) {
      const part = b.narrowed(box, b.FOUND_ON, span(value));
      if (part) ways.push({ box: part, exit: this.#exitBySubnets(question, foundOn) as Side, route: SUBNETS, nat });
    }
    return true;
  }

  /** Nothing when the search goes on. */
  #exitBySubnets(question: Question, foundOn?: Side): Side | undefined {
    const { target } = question;
    let exit: Side | undefined;
    for (const subnet of this.#policy.subnets) {
      if (!holds(subnet, target) || subnet.address === target || !permits(question, subnet.side)) continue;
      if (isBroadcastOf(subnet, target)) return exit ?? NO_SIDE;
      if (exit === undefined || (exit === WAN && isTunnel(subnet.side)) || foundOn === subnet.side) exit = subnet.side;
    }
    return exit;
  }

  #lastResort({ box, nat }: Seeker, { from, target, onlySide }: Question): Way[] {
    if (onlySide !== undefined) return [{ box, nat, ...this.#leaveBy(onlySide, undefined, target) }];
    const { gateway, subnets } = this.#policy;
    const byGateway = gateway ? this.#leaveBy(gateway.side, gateway.address, target) : { exit: NO_SIDE };
    const onLan = span(LAN + 1);
    if (from !== SELF || subnets.length > 0 || !has(box[b.FOUND_ON] ?? onLan, LAN + 1)) {
      return [{ box, nat, ...byGateway }];
    }
    const elsewhere = b.excluding(box, b.FOUND_ON, onLan);
    const found = { box: b.withField(box, b.FOUND_ON, onLan), exit: LAN, nat };
    return elsewhere ? [{ box: elsewhere, nat, ...byGateway }, found] : [found];
  }
}

function permits({ onlySide }: Question, side: Side): boolean {
  return onlySide === undefined || onlySide === side;
}

/** The steps that it takes to cut a box, which grow with the holes that it already has. */
export function weightOf(box: b.Box): number {
  return 4 + box.reduce((edges, values) => edges + (values?.length ?? 0), 0) / 16;
}
