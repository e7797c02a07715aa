/** A trace, from the user's words to its data and its lines. The shell and `ashlar trace` differ only in `Ground`. */
import type { Configuration } from '../../config/configuration.ts';
import type { Rights } from '../../config/rights.ts';
import { protocolName } from '../../config/values/protocols.ts';
import type { TracedPacket, TraceReport } from '../../engine/reports.ts';
import { type Action, BUILT_IN_ALLOW, SIDE_NAMES, type Side } from '../../engine/rules.ts';
import { formatIp } from '../../wire/address.ts';
import { ICMP, ICMPV6 } from '../../wire/numbers.ts';
import { CommandFailure, finderIn } from '../command.ts';
import { endpoint } from '../diagnostics/packets.ts';
import { showAddresses } from '../display/style.ts';
import type { LiveState } from '../feature.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { tunnel } from '../tunnels/declarations.ts';
import { sideNamer, sideOfTunnel } from '../tunnels/sides.ts';
import { findNearMisses, type NearMiss } from './near-misses.ts';
import { hasPorts, icmpTypeOf, isIcmp, isRoutedBy, type Request } from './request.ts';
import { type Facts, situationOf } from './situation.ts';
import { type Step, type StepName, Story } from './steps.ts';

/** The first of the dynamic ports (RFC 6335 section 6). */
const USUAL_SOURCE_PORT = 49152;
const USUAL_TARGET_PORT = 80;

export interface Ground {
  readonly basis: 'running' | 'draft' | 'file';
  readonly configuration: Configuration;
  readonly rights: Rights;
  readonly facts: Facts;
  decide(packet: TracedPacket, live: LiveState): TraceReport | Promise<TraceReport>;
}

/** Ports are absent where the protocol has none, and where one is chosen at random. */
interface Ends {
  readonly source: string;
  readonly sourcePort?: number;
  readonly target: string;
  readonly targetPort?: number;
}

export interface Trace {
  readonly basis: Ground['basis'];
  readonly packet: Ends & {
    readonly from: string;
    readonly protocol: string;
    readonly icmpType?: number;
    readonly tos?: number;
    readonly vlan?: number;
  };
  readonly notes: readonly string[];
  readonly steps: readonly Step[];
  /** What the filters saw. Absent when none was asked, or that step is withheld. */
  readonly judged?: Ends & { readonly from: string; readonly to: string };
  readonly nearMisses: readonly NearMiss[];
  readonly moreNearMisses: number;
  /** Absent when it is refused, or a step is withheld. */
  readonly leaves?: Ends & { readonly to: string };
  readonly result: Action;
}

export function sideMeant(from: Request['from'], configuration: Configuration, rights: Rights): Side {
  if (typeof from !== 'string') return sideOfTunnel(finderIn(configuration, rights)(from));
  if (from !== 'tunnel') return SIDE_NAMES.indexOf(from);
  const tunnels = configuration.all(tunnel).filter((entry) => rights.mayView(entry));
  if (tunnels.length === 1) return sideOfTunnel(tunnels[0]);
  throw new CommandFailure(tunnels.length === 0 ? 'There is no tunnel.' : 'Say which tunnel, as "tunnel:NAME".');
}

function packetOf(wanted: Request, from: Side): TracedPacket {
  const { source, target, tos, vlan } = wanted;
  const protocol = wanted.protocol === ICMP && typeof source === 'bigint' ? ICMPV6 : wanted.protocol;
  const { sourcePort = USUAL_SOURCE_PORT, targetPort = hasPorts(protocol) ? USUAL_TARGET_PORT : sourcePort } = wanted;
  return {
    ...{ from, protocol, source, sourcePort, target, targetPort, tos, vlan },
    icmpType: isIcmp(protocol) ? icmpTypeOf(wanted) : undefined,
    isMidStream: wanted['mid-stream'],
    isRouted: isRoutedBy(wanted),
  };
}

function endsOf(protocol: number, ends: Omit<TracedPacket, 'from' | 'protocol'>, isPortDrawn = false): Ends {
  const shown = (port: number) => (hasPorts(protocol) ? port : undefined);
  return {
    source: formatIp(ends.source),
    sourcePort: isPortDrawn ? undefined : shown(ends.sourcePort),
    target: formatIp(ends.target),
    targetPort: shown(ends.targetPort),
  };
}

function noteOnSession({ session }: TraceReport, { configuration, rights }: Ground): string[] {
  if (!session) return [];
  const entry = configuration.find(filter, session.filter) ?? configuration.only(defaultFilter);
  const isKnown = session.filter === BUILT_IN_ALLOW || (entry.title.endsWith(session.filter) && rights.mayView(entry));
  if (!isKnown) return [];
  return [`Session ${session.id} has these ends, and its packets pass until it is over. The steps are for a new one.`];
}

export async function trace(wanted: Request, ground: Ground): Promise<Trace> {
  const { basis, configuration, rights, facts } = ground;
  const packet = packetOf(wanted, sideMeant(wanted.from, configuration, rights));
  const { live, notes } = situationOf(configuration, facts, wanted, finderIn(configuration, rights));
  const report = await ground.decide(packet, live);
  const story = new Story(configuration, rights, packet, report);
  const { protocol, icmpType, tos, vlan } = packet;
  const { decider } = story;
  const isJudged = report.exemption !== 'tunnel-outer' && story.steps.some(({ step }) => step === 'filter');
  const seen = isJudged && report.filter ? { ...report.filter.saw, tos: tos ?? 0 } : undefined;
  const verdict = { decider, action: decider?.kind === filter ? decider.get(filter.settings.action) : report.action };
  const misses = seen ? findNearMisses(configuration, live, rights, seen, verdict) : { shown: [], total: 0 };
  const nameOf = sideNamer(configuration, rights);
  const leaves = story.isWhole ? report.leaves : undefined;
  return {
    basis,
    packet: {
      from: nameOf(packet.from),
      protocol: protocolName(protocol),
      ...endsOf(protocol, packet),
      icmpType,
      tos,
      vlan,
    },
    notes: [
      ...notes.filter(({ about }) => rights.mayView(about)).map(({ text }) => text),
      ...noteOnSession(report, ground),
    ],
    steps: story.steps,
    judged: seen && { from: nameOf(seen.from), to: nameOf(seen.to), ...endsOf(protocol, seen) },
    nearMisses: misses.shown,
    moreNearMisses: misses.total - misses.shown.length,
    leaves: leaves && { to: nameOf(leaves.to), ...endsOf(protocol, leaves, report.isPortDrawn) },
    result: report.action,
  };
}

const LABELS: Record<StepName, string> = {
  kind: 'Kind',
  route: 'Route',
  portmap: 'Port map',
  filter: 'Filter',
  nat: 'NAT',
  lane: 'Lane',
  check: 'Dropped',
  withheld: 'Withheld',
};

function describeEnds(protocol: string, { source, sourcePort, target, targetPort }: Ends): string {
  const end = (address: string, port?: number) => (port === undefined ? address : endpoint(protocol, address, port));
  return `${end(source, sourcePort)} > ${end(target, targetPort)}`;
}

export function renderTrace(data: Trace, configuration: Configuration): string[] {
  const { basis, packet, notes, steps, nearMisses, moreNearMisses, leaves, result } = data;
  const { protocol, icmpType, tos, vlan } = packet;
  const line = (label: string, text: string) => `${`${label}:`.padEnd(11)}${showAddresses(text, configuration)}`;
  const details = Object.entries({ type: icmpType, tos, vlan }).filter(([, value]) => value !== undefined);
  const heading = [
    `${protocol} from ${packet.from}`,
    describeEnds(protocol, packet),
    ...details.map((pair) => pair.join(' ')),
  ];
  return [
    line('Packet', `${heading.join(', ')}${basis === 'draft' ? ', by the draft' : ''}`),
    ...notes.map((note) => line('Note', note)),
    ...steps.map(({ step, text }) => line(LABELS[step], text)),
    ...(leaves ? [line('Goes on', `to ${leaves.to}, ${describeEnds(protocol, leaves)}`)] : []),
    ...nearMisses.map((miss) => line('Near miss', `filter ${miss.filter} would ${miss.action} it, but ${miss.text}`)),
    ...(moreNearMisses > 0 ? [line('Near miss', `and ${moreNearMisses} more, less close`)] : []),
    `Result: ${result}`,
  ];
}
