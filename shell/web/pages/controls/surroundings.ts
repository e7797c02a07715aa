/** What a form's controls need to know of the appliance: the entries, devices and NICs that a value could name. */

import type { ListQuery } from '../../../tree/desk/desk.ts';
import type { NamesOutline, TypeOutline } from '../../../tree/desk/type-outline.ts';
import type { Translate } from '../../visit.ts';
import { show } from '../asking.ts';
import type { PageContext } from '../components.ts';
import { type Devices, devicesOf } from '../devices.ts';

interface Nic {
  readonly name: string;
  /** Absent for one that is not in use. */
  readonly side?: string;
}

export interface Surroundings {
  readonly t: Translate;
  /** `display protocol-input`. */
  readonly protocolInput: unknown;
  /** The time of day in the appliance's zone, as if that were UTC. */
  readonly localTime: number;
  /** The tags of those that are installed, if the form asks for one. */
  readonly languages?: readonly string[];
  /** If the form asks for an address, or for a NIC. */
  readonly devices?: Devices;
  readonly nics?: readonly Nic[];
  /** With their prefix. Nothing when there are too many for a menu. */
  namesOf(names: NamesOutline): readonly string[] | undefined;
}

const LONGEST_MENU = 200;

/** No names when there are too many for a menu. */
export async function menuOfEntries(
  c: PageContext,
  query: ListQuery,
): Promise<{ total: number; names?: readonly string[] }> {
  const found = (await c.var.visit.desk.names({ ...query, limit: LONGEST_MENU })) ?? { total: 0, names: [] };
  return found.total > LONGEST_MENU ? { total: found.total } : found;
}

/** The types of the single values that a value is made of. */
function leavesOf(type: TypeOutline): readonly TypeOutline[] {
  if (type.kind === 'list') return leavesOf(type.item);
  return type.kind === 'text' && type.parts ? type.parts.flatMap((part) => leavesOf(part.type)) : [type];
}

export function takesAddress({ open }: TypeOutline): boolean {
  return open?.placeholder === 'ADDRESS';
}

export function takesNic({ open }: TypeOutline): boolean {
  return open?.placeholder === 'NIC';
}

/** Whether it picks among the installed languages, as against naming any. */
export function isLanguageChoice({ open, options }: TypeOutline): boolean {
  return open?.placeholder === 'LANGUAGE' && options.length > 0;
}

/** Fetches the names that values of these types can hold. */
export async function surroundingsFor(c: PageContext, types: readonly TypeOutline[]): Promise<Surroundings> {
  const { standing } = c.var.visit;
  const leaves = types.flatMap(leavesOf);
  const keyOf = ({ of, having }: NamesOutline) => `${of}/${having}`;
  const wanted = new Map(leaves.flatMap(({ names }) => names).map((names) => [keyOf(names), names]));
  const found = new Map<string, readonly string[] | undefined>();
  const [languages, devices, nics] = await Promise.all([
    types.some(isLanguageChoice) ? show<{ language: string }[]>(c, 'languages') : undefined,
    leaves.some(takesAddress) ? devicesOf(c) : undefined,
    leaves.some(takesNic) ? show<Nic[]>(c, 'nics') : undefined,
    ...[...wanted].map(async ([key, { of, having }]) =>
      found.set(key, (await menuOfEntries(c, { kind: of, having })).names),
    ),
  ]);
  return {
    t: c.var.browser.t,
    protocolInput: standing.display.protocolInput,
    localTime: standing.now + standing.zoneOffsetMs,
    languages: languages?.map(({ language }) => language),
    devices,
    nics,
    namesOf: (names) => found.get(keyOf(names))?.map((name) => names.prefix + name),
  };
}
