/** Turns matches into the engine's plain numbers: groups are opened, and names looked up. */

import type { Configuration } from '../../config/configuration.ts';
import type { Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import type { ValueOf } from '../../config/grammar.ts';
import { Reference } from '../../config/reference.ts';
import type { AddressRange } from '../../config/values/addresses.ts';
import { ICMP_TYPES } from '../../config/values/protocols.ts';
import type { side } from '../../config/values/sides.ts';
import type { AddressSet, Match, Range, Side } from '../../engine/rules.ts';
import type { Ipv6 } from '../../wire/address.ts';
import type { LiveState } from '../feature.ts';
import { group } from '../groups/declarations.ts';
import { namedAddress } from '../routing/subnets.ts';
import { sidesNamed } from '../tunnels/sides.ts';
import { match } from './match.ts';

type Items<T> = readonly (T | Reference)[];

export class MatchCompiler {
  readonly #configuration: Configuration;
  readonly #live: LiveState;
  /** Entries that name the same group share one set, however large. */
  readonly #addressSets = new Map<string, AddressSet>();

  constructor(configuration: Configuration, live: LiveState) {
    this.#configuration = configuration;
    this.#live = live;
  }

  /** For an entry whose kind has the settings of `match`, or its own two for addresses. Absent fields match anything. */
  match(entry: Entry, { source, target }: Pick<typeof match, 'source' | 'target'> = match): Match {
    const compiled: { -readonly [Field in keyof Match]: Match[Field] } = {};
    if (entry.has(match.from)) compiled.from = this.sides(entry.get(match.from));
    if (entry.has(match.to)) compiled.to = this.sides(entry.get(match.to));
    if (entry.has(match.protocol)) compiled.protocols = entry.get(match.protocol);
    if (entry.has(source)) compiled.source = this.addresses(entry.get(source));
    if (entry.has(target)) compiled.target = this.addresses(entry.get(target));
    if (entry.has(match.sourcePort)) compiled.sourcePorts = this.ports(entry.get(match.sourcePort));
    if (entry.has(match.targetPort)) compiled.targetPorts = this.ports(entry.get(match.targetPort));
    if (entry.has(match.icmpType)) {
      const types = entry.get(match.icmpType);
      compiled.icmpTypes = { v4: icmpTypesIn('v4', types), v6: icmpTypesIn('v6', types) };
    }
    return compiled;
  }

  sides(items: readonly ValueOf<typeof side>[]): Side[] {
    return items.flatMap((item) => sidesNamed(item, this.#configuration));
  }

  addresses(items: Items<AddressRange>): AddressSet {
    if (!items.every((item) => item instanceof Reference)) return this.#addressSet(items);
    const key = items.map(({ id }) => id).join();
    const set = this.#addressSets.get(key) ?? this.#addressSet(items);
    this.#addressSets.set(key, set);
    return set;
  }

  ports(items: Items<Range>): Range[] {
    return this.#opened(items, group.settings.port) as Range[];
  }

  #addressSet(items: Items<AddressRange>): AddressSet {
    const [v4, v6]: [Range[], Range<Ipv6>[]] = [[], []];
    for (const item of this.#opened(items, group.settings.address)) {
      if (item instanceof Reference) {
        const subnet = this.#configuration.resolve(item);
        const address = subnet && namedAddress(subnet, this.#configuration, this.#live);
        if (address !== undefined) v4.push([address, address]);
      } else if (typeof item.first === 'number') v4.push([item.first, item.last as number]);
      else v6.push([item.first, item.last as Ipv6]);
    }
    return { v4, v6 };
  }

  /** With each group in it replaced by its members, once. */
  #opened<T>(items: Items<T>, members: Setting<Items<T> | undefined>, seen = new Set<string>()): (T | Reference)[] {
    return items.flatMap((item) => {
      if (!(item instanceof Reference) || item.kind !== group.keyword) return [item];
      if (seen.has(item.id)) return [];
      seen.add(item.id);
      return this.#opened(this.#configuration.resolve(item)?.get(members) ?? [], members, seen);
    });
  }
}

function icmpTypesIn(family: 'v4' | 'v6', types: readonly (string | Range)[]): Range[] {
  return types.flatMap((type): Range[] => {
    if (typeof type !== 'string') return [type];
    const number = ICMP_TYPES.get(type)?.[family];
    return number === undefined ? [] : [[number, number]];
  });
}
