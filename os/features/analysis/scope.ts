/** The entries that decide what becomes of a packet, and those of them that a user may know of. */
import { Configuration } from '../../config/configuration.ts';
import type { Kind } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Rights } from '../../config/rights.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { group } from '../groups/declarations.ts';
import { shape } from '../lanes/declarations.ts';
import { profile } from '../profiles/declarations.ts';
import { gateway, gatewayBond, portmap, route, subnet } from '../routing/declarations.ts';
import { stealth } from '../stealth/declarations.ts';
import { tunnel } from '../tunnels/declarations.ts';
import { assertion } from './declarations.ts';

/** All that has a say before the filters. */
export const LAYOUT_KINDS: readonly Kind[] = [
  stealth,
  group,
  profile,
  gateway,
  gatewayBond,
  subnet,
  route,
  portmap,
  tunnel,
];
export const DECIDING_KINDS: readonly Kind[] = [...LAYOUT_KINDS, filter, defaultFilter];

/** A draft shares the tables that it has not touched, so this is quick. It may miss that two tables are equal. */
export function sameTables(a: Configuration, b: Configuration, kinds: readonly Kind[]): boolean {
  return kinds.every((kind) => a.table(kind) === b.table(kind));
}

/**
 * Without the entries that are hidden or rest on a hidden one, as even the shape of a hole would tell of them. The same
 * object when there are none.
 */
export function visiblePart(configuration: Configuration, rights: Rights): Configuration {
  const kinds = [...DECIDING_KINDS, shape, assertion];
  const entries = kinds.flatMap((kind) => configuration.all(kind));
  const isFactoryMade = (entry: Entry) => entry.equals(configuration.schema.empty.find(entry.kind, entry.name));
  const hidden = new Set(
    entries.filter((entry) => !rights.mayView(entry) && !isFactoryMade(entry)).map(({ id }) => id),
  );
  if (hidden.size === 0) return configuration;
  for (let count = 0; count < hidden.size; ) {
    count = hidden.size;
    for (const entry of entries) if (entry.references.some(({ id }) => hidden.has(id))) hidden.add(entry.id);
  }
  const tables = new Map(configuration.tables);
  for (const kind of kinds) {
    const kept = [...configuration.table(kind)].filter(([, entry]) => !hidden.has(entry.id));
    if (kept.length < configuration.table(kind).size) tables.set(kind, new Map(kept));
  }
  return new Configuration(configuration.schema, tables);
}
