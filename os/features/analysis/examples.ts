/** Writes one packet, in one state of the appliance, as a `trace` command that can be pasted. */
import * as b from '../../analysis/boxes.ts';
import type { Path } from '../../analysis/paths.ts';
import { ANY_TCP, IN_IPV6, WITH_PORTS, WITH_TYPES } from '../../analysis/space.ts';
import { has } from '../../analysis/values.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { ALL_RIGHTS } from '../../config/rights.ts';
import { protocolName } from '../../config/values/protocols.ts';
import { SELF, SIDE_NAMES, type Side, TUNNELS } from '../../engine/rules.ts';
import { formatIp, formatIpv4 } from '../../wire/address.ts';
import { QUERY, roleOf } from '../../wire/icmp.ts';
import { filter } from '../filters/declarations.ts';
import { portmap, route, subnet } from '../routing/declarations.ts';
import { tunnel } from '../tunnels/declarations.ts';
import { sideNamer } from '../tunnels/sides.ts';
import { profileOf, type Study } from './study.ts';

const UNTRACEABLE: Readonly<Record<number, string>> = {
  [b.BROADCAST]: 'sent to the broadcast MAC',
  [b.PPPOE]: 'inside PPPoE',
};

const NO_SESSION = 'dropped even if a filter allows it, as it starts no session';

export interface Example {
  readonly trace: string;
  /** What else must hold, of which `trace` cannot be told. */
  readonly provisos: readonly string[];
}

/** A tunnel is named as in the last of the configurations that has it. */
export function nameOfSide(side: Side, configurations: readonly Configuration[]): string {
  const names = configurations.map((configuration) => sideNamer(configuration, ALL_RIGHTS)(side));
  return names.findLast((name) => name !== SIDE_NAMES[TUNNELS]) ?? names[0];
}

/** Only a session can translate a packet or take it to the appliance, and of ICMP only a query starts one. */
function lacksSession(point: b.Point, { fault, portmap, newSource, exit }: Path): boolean {
  const [protocol, type] = [point[b.PROTOCOL], point[b.ICMP_TYPE] % IN_IPV6];
  const needsOne = !fault && (portmap !== undefined || newSource !== undefined || exit === SELF);
  return needsOne && has(WITH_TYPES, protocol) && roleOf(protocol < IN_IPV6 ? 4 : 6, type) !== QUERY;
}

export class Examples {
  readonly #study: Study;
  readonly #configurations: readonly Configuration[];
  /** Those that some entry follows, and that can change. */
  readonly #profiles: readonly Entry[];

  /** The last configuration is the one that the commands are for. */
  constructor(study: Study, configurations: readonly Configuration[]) {
    this.#study = study;
    this.#configurations = configurations;
    const configuration = configurations.at(-1) as Configuration;
    const kinds = [subnet, tunnel, route, portmap, filter];
    const entries = configurations.flatMap((one) => kinds.flatMap((kind) => one.all(kind)));
    const varies = (named: Entry) => [true, false].every((state) => study.profiles.when(named, state).length > 0);
    this.#profiles = [...new Set(entries.flatMap((entry) => profileOf(entry, configuration) ?? []))].filter(varies);
  }

  of(point: b.Point, path: Path): Example {
    const { from, newSource } = path;
    const { space } = this.#study.search;
    const [protocol, frame] = [point[b.PROTOCOL], point[b.FRAME]];
    const port = (field: number) => has(WITH_PORTS, protocol) && point[field];
    const source = from === SELF ? (newSource ?? point[b.SOURCE]) : space.addressAt(point[b.SOURCE]);
    const words = [
      `trace from ${nameOfSide(from, this.#configurations)} ${protocolName(protocol % IN_IPV6)}`,
      ...[formatIp(source), port(b.SOURCE_PORT), formatIp(space.addressAt(point[b.TARGET])), port(b.TARGET_PORT)],
      has(WITH_TYPES, protocol) && `icmp-type ${point[b.ICMP_TYPE] % IN_IPV6}`,
      point[b.TOS] > 0 && `tos ${point[b.TOS]}`,
      frame === b.VLAN && 'vlan 1',
      has(ANY_TCP, protocol) && point[b.MIDSTREAM] > 0 && 'mid-stream',
      ...this.statesOf(point),
      frame === b.ROUTED ? 'routed' : 'stealth',
    ];
    const foundOn =
      point[b.FOUND_ON] > 0 ? `once ARP has found its target on ${SIDE_NAMES[point[b.FOUND_ON] - 1]}` : [];
    return {
      trace: words.filter((word) => word !== false).join(' '),
      provisos: [UNTRACEABLE[frame] ?? [], foundOn, lacksSession(point, path) ? NO_SESSION : []].flat(),
    };
  }

  /** As clauses of `trace`. */
  statesOf(point: b.Point): string[] {
    const { profiles } = this.#study;
    const named = (isActive: boolean) =>
      this.#profiles
        .filter((one) => profiles.when(one, isActive).some((box) => b.holds(box, point)))
        .map(({ name }) => name);
    const situation = this.#study
      .situationsOf(this.#configurations.at(-1) as Configuration)
      .find(({ when }) => b.holds(when, point));
    const leases = [...(situation?.leases ?? [])].map(([{ name }, lease]) => {
      if (!lease) return `${name} none`;
      const gateway = lease.gateway === undefined ? '' : ` gateway ${formatIpv4(lease.gateway)}`;
      return `${name} ${formatIpv4(lease.address)}/${lease.bits}${gateway}`;
    });
    const clauses = { active: named(true), inactive: named(false), lease: leases };
    return Object.entries(clauses).flatMap(([keyword, items]) =>
      items.length > 0 ? `${keyword} ${items.join(',')}` : [],
    );
  }
}

export function exampleText({ trace, provisos }: Example): string {
  return provisos.length > 0 ? `${trace} (${provisos.join(', ')})` : trace;
}
