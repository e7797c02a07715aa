/** Turns one configuration, or the two ends of a change, into models of what they do to every packet. */
import * as b from '../../analysis/boxes.ts';
import { Budget, limit, type Work } from '../../analysis/budget.ts';
import { type Layout, layoutOf, Model, type Rule, rulesOfFilter } from '../../analysis/model.ts';
import type { World } from '../../analysis/paths.ts';
import { Search } from '../../analysis/search.ts';
import { Space } from '../../analysis/space.ts';
import { rangesOf } from '../../analysis/values.ts';
import { Configuration } from '../../config/configuration.ts';
import type { Kind } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { LAN, type Match, NO_RULES, type Range, type Rules, SELF, WAN } from '../../engine/rules.ts';
import type { Ipv6 } from '../../wire/address.ts';
import { AT_REST, type Feature, type LiveState, type SubnetLease } from '../feature.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { compileFilter, isPlainFilter } from '../filters/feature.ts';
import { match } from '../filters/match.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { group } from '../groups/declarations.ts';
import { shape } from '../lanes/declarations.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { portmap, route, subnet } from '../routing/declarations.ts';
import { tunnel } from '../tunnels/declarations.ts';
import { sideOfTunnel } from '../tunnels/sides.ts';
import { assertion } from './declarations.ts';
import { LeaseStates } from './lease-states.ts';
import { networkIn } from './networks.ts';
import { ProfileStates } from './profile-states.ts';
import { LAYOUT_KINDS, sameTables } from './scope.ts';

/** Many times what 10,000 filters of a usual firewall take. */
const USUAL_STEPS = 100_000_000;
const MOST_WORLDS = 1024;

export interface StudyOptions {
  /** For the leases that are held. */
  readonly live?: LiveState;
  readonly steps?: number;
  readonly isForProof?: boolean;
}

/** Leases, and the profiles of subnets, tunnels and weighted routes, change more than one entry's match. */
export interface Situation {
  readonly when: b.Box;
  readonly active: ReadonlySet<Entry>;
  readonly leases: ReadonlyMap<Entry, SubnetLease | undefined>;
}

const shapesWorld = (entry: Entry) =>
  entry.kind === subnet || entry.kind === tunnel || (entry.kind === route && entry.has(route.settings.weight));

/** As the features that a configuration was read with compile it. */
export function rulesOf(configuration: Configuration, live: LiveState): Rules {
  const features = configuration.schema.features as readonly Feature[];
  return features.reduce((rules, feature) => feature.compile?.(rules, configuration, live) ?? rules, NO_RULES);
}

function* namedRanges(configurations: readonly Configuration[]): Work<{ v4: Range[]; v6: Range<Ipv6>[] }> {
  const [v4, v6]: [Range[], Range<Ipv6>[]] = [[], []];
  const settings = [match, route.settings, portmap.settings].flatMap(({ source, target }) => [source, target]);
  const lists = new Set<unknown>([...settings, group.settings.address]);
  const kinds: readonly Kind[] = [filter, shape, assertion, group, route, portmap];
  const tables = new Set(configurations.flatMap((one) => kinds.map((kind) => one.table(kind))));
  let count = 0;
  for (const table of tables) {
    for (const entry of table.values()) {
      if (++count % 1000 === 0) yield;
      entry.values.forEach((items, setting) => {
        for (const item of lists.has(setting) ? (items as { first: number | Ipv6; last: never }[]) : []) {
          if (typeof item.first === 'number') v4.push([item.first, item.last]);
          else if (typeof item.first === 'bigint') v6.push([item.first, item.last]);
        }
      });
    }
  }
  for (const entry of configurations.flatMap((one) => [...one.all(subnet), ...one.all(tunnel)])) {
    v4.push(...rangesOf(networkIn(entry)));
  }
  return { v4, v6 };
}

export class Study {
  readonly search: Search;
  readonly profiles: ProfileStates;
  readonly leases: LeaseStates;
  readonly #configurations: readonly Configuration[];
  readonly #situations = new Map<Configuration, Situation[]>();
  readonly #models = new Map<Configuration, Model>();
  /** Those of filters that refer to nothing, and so are the same wherever they stand. */
  readonly #plainRules = new Map<Entry, readonly Rule[]>();
  readonly #compilers = new Map<Situation, MatchCompiler>();

  static *of(configurations: readonly Configuration[], options: StudyOptions = {}): Work<Study> {
    const { live = AT_REST, steps = USUAL_STEPS, isForProof = false } = options;
    const { v4, v6 } = yield* namedRanges(configurations);
    const space = new Space(v6);
    const leases = new LeaseStates(space, configurations, v4, live, isForProof);
    return new Study(configurations, new Search(space, new Budget(steps)), leases);
  }

  private constructor(configurations: readonly Configuration[], search: Search, leases: LeaseStates) {
    this.#configurations = configurations;
    this.search = search;
    this.leases = leases;
    this.profiles = new ProfileStates(search.space, configurations);
  }

  *modelOf(configuration: Configuration): Work<Model> {
    const known = this.#models.get(configuration);
    if (known) return known;
    const rules: Rule[] = [];
    for (const entry of configuration.table(filter).values()) {
      if (entry.get(filter.settings.suspend)) continue;
      rules.push(...(this.#plainRules.get(entry) ?? this.#rulesOfFilter(entry, configuration)));
      if (this.search.budget.spend(40)) yield;
    }
    const action = configuration.only(defaultFilter).get(defaultFilter.settings.action);
    const model = new Model(yield* this.#layoutOf(configuration), rules, action, this.search);
    this.#models.set(configuration, model);
    return model;
  }

  /** Where an entry's matches hold and it is in use. A `subnet:NAME` in it may differ from state to state. */
  boxesOf(
    entry: Entry,
    configuration: Configuration,
    matchesOf: (compiler: MatchCompiler) => readonly Match[],
  ): b.Box[] {
    const situations = this.situationsOf(configuration);
    const boxesIn = (situation: Situation) =>
      matchesOf(this.#compilerFor(situation, configuration))
        .map((one) => this.search.space.boxOf(one))
        .filter((box) => box !== undefined);
    if (entry.references.length === 0) return boxesIn(situations[0]);
    const boxes =
      situations.length > 1 && namesSubnet(entry, configuration)
        ? b.merged(situations.flatMap((situation) => b.commonWithEach(situation.when, boxesIn(situation))))
        : boxesIn(situations[0]);
    return boxes.flatMap((box) => b.commonWithEach(box, this.profiles.whenUsed(entry, configuration)));
  }

  situationsOf(configuration: Configuration): readonly Situation[] {
    let situations = this.#situations.get(configuration);
    if (situations) return situations;
    situations = [{ when: this.profiles.all, active: new Set(), leases: new Map() }];
    const entries = [subnet, tunnel, route].flatMap((kind) => configuration.all(kind)).filter(shapesWorld);
    for (const entry of entries) {
      const states = this.leases.statesOf(entry);
      if (!states) continue;
      situations = situations.flatMap((one) =>
        states.map(({ when, lease }) => ({
          ...one,
          when: b.common(one.when, when) as b.Box,
          leases: new Map(one.leases).set(entry, lease),
        })),
      );
      limit(situations.length, MOST_WORLDS);
    }
    for (const named of new Set(entries.map((entry) => profileOf(entry, configuration)))) {
      if (!named) continue;
      situations = situations.flatMap((one) =>
        [true, false].flatMap((isActive) => {
          const active = isActive ? new Set(one.active).add(named) : one.active;
          return b
            .commonWithEach(one.when, this.profiles.when(named, isActive))
            .map((when) => ({ ...one, when, active }));
        }),
      );
      limit(situations.length, MOST_WORLDS);
    }
    this.#situations.set(configuration, situations);
    return situations;
  }

  #rulesOfFilter(entry: Entry, configuration: Configuration): readonly Rule[] {
    const [first] = this.situationsOf(configuration);
    const compiled = compileFilter(entry, this.#compilerFor(first, configuration));
    const boxes = this.boxesOf(entry, configuration, (compiler) => [compileFilter(entry, compiler).match]);
    const rules = boxes.flatMap((box) => rulesOfFilter(compiled, box));
    if (this.#configurations.length > 1 && isPlainFilter(entry)) this.#plainRules.set(entry, rules);
    return rules;
  }

  #compilerFor(situation: Situation, configuration: Configuration): MatchCompiler {
    const compiler =
      this.#compilers.get(situation) ?? new MatchCompiler(configuration, liveIn(situation, configuration));
    this.#compilers.set(situation, compiler);
    return compiler;
  }

  *#layoutOf(configuration: Configuration): Work<Layout> {
    for (const [other, { layout }] of this.#models) if (sameTables(other, configuration, LAYOUT_KINDS)) return layout;
    const whenUsed = (kind: Kind) => (name: string) =>
      this.profiles.whenUsed(configuration.find(kind, name) as Entry, configuration);
    const [whenMapping, whenRouteUsed] = [whenUsed(portmap), whenUsed(route)];
    const whenRouting = (name: string) =>
      shapesWorld(configuration.find(route, name) as Entry) ? [b.EVERYTHING] : whenRouteUsed(name);
    const tables = new Map([...configuration.tables].filter(([kind]) => kind !== filter && kind !== shape));
    const unfiltered = new Configuration(configuration.schema, tables);
    const situations = this.situationsOf(configuration);
    function* worlds(): Generator<World> {
      for (const situation of situations) {
        yield {
          when: situation.when,
          rules: rulesOf(unfiltered, liveIn(situation, configuration)),
          whenMapping,
          whenRouting,
        };
      }
    }
    const tunnels = new Set(this.#configurations.flatMap((one) => one.all(tunnel).map(sideOfTunnel)));
    return yield* layoutOf(worlds(), [WAN, LAN, ...tunnels, SELF], this.search);
  }
}

export function profileOf(entry: Entry, configuration: Configuration): Entry | undefined {
  const condition = entry.get(onlyDuring);
  return condition && configuration.resolve(condition.profile);
}

export function liveIn({ active, leases }: Situation, configuration: Configuration): LiveState {
  return {
    inProfile(entry) {
      const named = shapesWorld(entry) ? profileOf(entry, configuration) : undefined;
      return !named || active.has(named) !== entry.get(onlyDuring)?.negated;
    },
    leaseOf: (entry) => leases.get(entry),
    addressOfPeer: () => NAMED_PEER,
  };
}

/** 198.51.100.7, for a tunnel's peer that is given by name. */
const NAMED_PEER = 0xc6336407;

function namesSubnet(entry: Entry, configuration: Configuration): boolean {
  const entries = new Set([entry]);
  for (const { references } of entries) {
    for (const reference of references) {
      if (reference.kind === subnet.keyword) return true;
      const member = reference.kind === group.keyword ? configuration.resolve(reference) : undefined;
      if (member) entries.add(member);
    }
  }
  return false;
}
