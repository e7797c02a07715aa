/** Puts the engine's report of a packet into words, and leaves out what rests on entries that the user may not view. */
import type { Configuration } from '../../config/configuration.ts';
import type { Kind } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Rights } from '../../config/rights.ts';
import { protocolName } from '../../config/values/protocols.ts';
import type { TracedPacket, TracedWay, TraceReport } from '../../engine/reports.ts';
import { BUILT_IN_ALLOW, DEFAULT_FILTER, isTunnel, SELF, type Side } from '../../engine/rules.ts';
import { formatIp, type Ip } from '../../wire/address.ts';
import { endpoint } from '../diagnostics/packets.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { lane, MASTER, shape } from '../lanes/declarations.ts';
import { gateway, portmap, route, subnet } from '../routing/declarations.ts';
import { stealth } from '../stealth/declarations.ts';
import { BASE_PORT, tunnel } from '../tunnels/declarations.ts';
import { sideNamer, sideOfTunnel } from '../tunnels/sides.ts';

export type StepName = 'kind' | 'route' | 'portmap' | 'filter' | 'nat' | 'lane' | 'check' | 'withheld';

export interface Step {
  readonly step: StepName;
  /** The entry that decided the step, by the keyword of its kind. */
  readonly entry?: { readonly kind: string; readonly name: string };
  readonly text: string;
}

interface Told {
  readonly step: StepName;
  readonly text: string;
  readonly entry?: Entry;
  /** The other entries of which the text tells something. */
  readonly tellsOf?: readonly (Entry | undefined)[];
}

const WITHHELD: Step = { step: 'withheld', text: 'the rest depends on entries that you may not view' };

const EXEMPTIONS = {
  'link-control': 'none is asked: the link needs such packets in order to work',
  'own-dhcp': "none is asked: the appliance's own DHCP takes it",
  'tunnel-outer': "none is asked: it is a tunnel's outer packet",
};

export class Story {
  readonly steps: Step[] = [];
  /** Whether no step has been left out. */
  readonly isWhole: boolean;
  readonly #configuration: Configuration;
  readonly #rights: Rights;
  readonly #packet: TracedPacket;
  readonly #report: TraceReport;
  readonly #sideName: (side: Side) => string;

  constructor(configuration: Configuration, rights: Rights, packet: TracedPacket, report: TraceReport) {
    this.#configuration = configuration;
    this.#rights = rights;
    this.#packet = packet;
    this.#report = report;
    this.#sideName = sideNamer(configuration, rights);
    const all = [
      this.#kind(),
      this.#route(),
      this.#portmap(),
      this.#filter(),
      this.#nat(),
      this.#lane(),
      this.#check(),
    ];
    // Each step shows what those before it did, so none may follow one that is hidden.
    this.isWhole = all.every((told) => !told || this.#tell(told));
    if (!this.isWhole) this.steps.push(WITHHELD);
  }

  /** The filter or `default-filter` that decided. */
  get decider(): Entry | undefined {
    const name = this.#report.filter?.name;
    return name === DEFAULT_FILTER ? this.#configuration.only(defaultFilter) : this.#find(filter, name);
  }

  /** Returns whether the user may see it. */
  #tell({ step, text, entry, tellsOf = [] }: Told): boolean {
    if (![entry, ...tellsOf].every((one) => !one || this.#rights.mayView(one))) return false;
    this.steps.push({ step, entry: entry && { kind: entry.kind.keyword, name: entry.name }, text });
    return true;
  }

  #find(kind: Kind, name: string | undefined): Entry | undefined {
    return name === undefined ? undefined : this.#configuration.find(kind, name);
  }

  /** The engine's subnets include those of tunnels. */
  #subnet(name: string | undefined): Entry | undefined {
    return name?.startsWith('tunnel:') ? this.#find(tunnel, name.slice('tunnel:'.length)) : this.#find(subnet, name);
  }

  #tunnelAt(side: Side | undefined): Entry | undefined {
    if (side === undefined || !isTunnel(side)) return undefined;
    return this.#configuration.all(tunnel).find((entry) => sideOfTunnel(entry) === side);
  }

  #end(address: Ip, port: number): string {
    return endpoint(protocolName(this.#packet.protocol), formatIp(address), port);
  }

  #kind(): Told {
    const { kind, subnet: name, isAnswered } = this.#report;
    const { from, isRouted } = this.#packet;
    const entry = this.#subnet(name);
    const step = 'kind';
    if (kind === 'self') {
      const holder = entry ?? this.#configuration.only(stealth);
      return { step, entry: holder, text: `for the appliance, at its address in ${holder.title}` };
    }
    if (kind === 'stealth') return { step, text: `stealth${isRouted === false ? '' : ', bound for the other side'}` };
    if (kind !== 'routed') return { step, text: `${kind}${isAnswered ? ', which the appliance answers' : ''}` };
    if (entry) return { step, entry, text: `routed, as one end is in ${entry.title}` };
    return { step, text: from >= SELF || isRouted ? 'routed' : 'routed, as nothing crosses by stealth' };
  }

  #way({ exit, router, route: routeName, subnet: subnetName, isByGateway, isBonded }: TracedWay): Omit<Told, 'step'> {
    const [chosen, link] = [this.#find(route, routeName), this.#subnet(subnetName)];
    if (exit === undefined) {
      return { entry: chosen, text: chosen ? `${chosen.title} matches, but its router is on no subnet` : 'none' };
    }
    const written = this.#configuration.get(gateway) && this.#configuration.only(gateway);
    const entry = chosen ?? (isByGateway ? (written ?? link) : link);
    const cause =
      chosen?.title ?? (!isByGateway ? link?.title : written ? 'the gateway' : `the lease of ${link?.title}`);
    const via = isBonded ? ' via the gateway-bond' : router === undefined ? '' : ` via ${formatIp(router)}`;
    const tellsOf = [
      isByGateway ? written : undefined,
      this.#tunnelAt(exit),
      chosen && !isByGateway ? undefined : entry,
    ];
    return { entry, tellsOf, text: `to ${this.#sideName(exit)}${via}${cause ? `, by ${cause}` : ''}` };
  }

  #route(): Told | undefined {
    const { way, isLooped, kind } = this.#report;
    if (isLooped) return { step: 'route', text: "out and in again, as it is for an inside host's outside port" };
    return way && kind !== 'self' ? { step: 'route', ...this.#way(way) } : undefined;
  }

  #portmap(): Told | undefined {
    const { portmap: mapped, filter: judged } = this.#report;
    const entry = this.#find(portmap, mapped?.name);
    if (!mapped || !entry) return undefined;
    const way = this.#way(mapped.way);
    const target = judged ? ` makes the target ${this.#end(judged.saw.target, judged.saw.targetPort)}` : ' matches';
    const onward = mapped.way.exit === undefined && !way.entry ? 'there is no route' : way.text;
    const text = `${entry.title}${mapped.isHairpin ? ', as if from wan,' : ''}${target}; then ${onward}`;
    return { step: 'portmap', entry, tellsOf: [way.entry, ...(way.tellsOf ?? [])], text };
  }

  #filter(): Told | undefined {
    const { filter: judged, exemption } = this.#report;
    const step = 'filter';
    if (exemption && (!judged || exemption === 'tunnel-outer')) {
      return { step, text: EXEMPTIONS[exemption], tellsOf: exemption === 'tunnel-outer' ? this.#carriers() : [] };
    }
    if (!judged) return undefined;
    const sides = `${this.#sideName(judged.saw.from)} to ${this.#sideName(judged.saw.to)}`;
    const entry = this.decider;
    if (judged.name === BUILT_IN_ALLOW) return { step, text: `none matches, and ${sides} is then allowed` };
    const who = judged.name === DEFAULT_FILTER ? `none matches, so ${DEFAULT_FILTER}` : `filter ${judged.name}`;
    const says = entry
      ? `says ${entry.get(entry.kind === filter ? filter.settings.action : defaultFilter.settings.action)}`
      : 'decides';
    return { step, entry, text: `${who} ${says} (${sides}${judged.isBypass ? ', bypass' : ''})` };
  }

  /** The tunnel whose outer packet this is. */
  #carriers(): Entry[] {
    const { from, sourcePort, targetPort } = this.#packet;
    const port = from === SELF ? sourcePort : targetPort;
    return this.#configuration.all(tunnel).filter((entry) => BASE_PORT + entry.get(tunnel.settings.number) === port);
  }

  #nat(): Told | undefined {
    const { nat, leaves, isPortDrawn } = this.#report;
    if (!nat && isPortDrawn) {
      return { step: 'nat', text: "the source gets a port at random, or its replies would be like another session's" };
    }
    if (!nat || !leaves) return undefined;
    const kinds: Partial<Record<typeof nat.cause, Kind>> = { portmap, route };
    const kind = kinds[nat.cause];
    const holder = this.#subnet(nat.subnet);
    const named = kind ? this.#find(kind, nat.name) : this.#subnet(nat.name);
    const entry = nat.cause === 'borrowed' ? this.#configuration.only(stealth) : (named ?? holder);
    const causes = {
      portmap: `${entry?.title} has "new-source"`,
      route: `${entry?.title} has "nat"`,
      subnet: `${entry?.title} has "nat"`,
      'turned-back': 'it is turned back to where it came from',
      self: "that is the appliance's address there",
      borrowed: 'the appliance borrows "wan-address"',
    };
    const source = isPortDrawn
      ? `${formatIp(leaves.source)} and a port at random`
      : this.#end(leaves.source, leaves.sourcePort);
    return { step: 'nat', entry, tellsOf: [holder], text: `the source becomes ${source}, as ${causes[nat.cause]}` };
  }

  #lane(): Told | undefined {
    if (!this.#report.lane) return undefined;
    const entry = this.#find(shape, this.#report.lane.shape);
    const chosen = entry ? this.#configuration.resolve(entry.get(shape.settings.lane)) : this.#find(lane, MASTER);
    const text = `${chosen?.title}, ${entry ? `by ${entry.title}` : 'as no shape matches'}`;
    return { step: 'lane', entry: entry ?? chosen, tellsOf: [chosen], text };
  }

  #check(): Told | undefined {
    const { drop } = this.#report;
    if (!drop) return undefined;
    const causes: Record<string, (Entry | undefined)[]> = {
      'tunnel-peer': this.#carriers(),
      'tunnel-source': [this.#tunnelAt(this.#packet.from)],
    };
    return { step: 'check', tellsOf: causes[drop.name], text: `${drop.meaning} (counted as ${drop.name})` };
  }
}
