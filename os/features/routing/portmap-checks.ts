/** Finds port maps that change nothing, or whose sessions every filter would refuse. */
import type { Configuration } from '../../config/configuration.ts';
import type { Report } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { LAN, type Match, type Range, SELF, type Side, WAN } from '../../engine/rules.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { TCP, UDP } from '../../wire/numbers.ts';
import { AT_REST } from '../feature.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { portmap } from './declarations.ts';
import type { Links } from './router-checks.ts';

const { settings } = portmap;

const WITH_PORTS: readonly Range[] = [
  [TCP, TCP],
  [UDP, UDP],
];

/** Past this many pairs of port map and filter the advice is not worth a slower commit, and the rest go unjudged. */
const MOST_COMPARISONS = 1_000_000;

function meet(a: readonly Range[] | undefined, b: readonly Range[] | undefined): boolean {
  return !a || !b || a.some(([first, last]) => b.some((other) => first <= other[1] && other[0] <= last));
}

function share(a: readonly Side[] | undefined, b: readonly Side[] | undefined): boolean {
  return !a || !b || a.some((side) => b.includes(side));
}

function protocolsOf({ protocols, sourcePorts, targetPorts }: Match): readonly Range[] | undefined {
  return protocols ?? (sourcePorts || targetPorts ? WITH_PORTS : undefined);
}

function mayBothMatch(a: Match, b: Match): boolean {
  return (
    meet(a.targetPorts, b.targetPorts) &&
    share(a.from, b.from) &&
    share(a.to, b.to) &&
    meet(protocolsOf(a), protocolsOf(b)) &&
    meet(a.target?.v4, b.target?.v4) &&
    meet(a.source?.v4, b.source?.v4) &&
    meet(a.sourcePorts, b.sourcePorts)
  );
}

function checkAlone(entry: Entry, report: Report): void {
  if (![settings.newSource, settings.newTarget, settings.newPort, settings.sendTo].some((one) => entry.has(one))) {
    const advice = 'Give it "new-target", "new-port" or "new-source"; or "send-to any" just to route stealth traffic.';
    report.warning({ entry }, `It changes nothing. ${advice}`);
  }
  if (!entry.has(settings.newPort)) return;
  const takesPorts = entry.has(settings.protocol)
    ? meet(entry.get(settings.protocol), WITH_PORTS)
    : entry.has(settings.targetPort) || entry.has(settings.sourcePort);
  if (takesPorts) return;
  const message = 'Only TCP and UDP have a port to change. Write "protocol tcp", "protocol udp" or both.';
  report.warning({ entry, setting: settings.newPort }, message);
}

/** Nothing when it cannot be told. */
function exitsOf(entry: Entry, links: Links, compiler: MatchCompiler): Side[] | undefined {
  const [sendTo = 'any', target] = [entry.get(settings.sendTo), entry.get(settings.newTarget)];
  if (sendTo !== 'any') return compiler.sides([sendTo]);
  if (target === undefined) return undefined;
  const holders = links.holding(target);
  return holders.length === 0 || holders.some(({ address }) => address === target) ? undefined : [WAN, LAN];
}

/** As filters see its sessions: the source as it arrived, and the target as it will be delivered. */
function asDelivered(entry: Entry, arriving: Match, links: Links, compiler: MatchCompiler): Match {
  const [target, port] = [entry.get(settings.newTarget), entry.get(settings.newPort)];
  return {
    ...arriving,
    from: arriving.from ?? compiler.sides(['wan', 'lan', 'tunnel']),
    to: exitsOf(entry, links, compiler),
    target: target === undefined ? arriving.target : { v4: [[target, target]], v6: [] },
    targetPorts: port === undefined ? arriving.targetPorts : [[port, port]],
  };
}

function describeDelivery(entry: Entry): string {
  const [target, port] = [entry.get(settings.newTarget), entry.get(settings.newPort)];
  const parts = [target !== undefined && formatIpv4(target), port !== undefined && `port ${port}`].filter(Boolean);
  return parts.length === 0 ? '' : ` Filters see them as they are delivered: to ${parts.join(' ')}.`;
}

function checkServed(configuration: Configuration, links: Links, report: Report): void {
  if (configuration.only(defaultFilter).get(defaultFilter.settings.action) === 'allow') return;
  const compiler = new MatchCompiler(configuration, AT_REST);
  const mayNameLease = links.hasClient(undefined);
  const matchOf = (entry: Entry, own?: typeof settings): Match => {
    const match = compiler.match(entry, own);
    return mayNameLease && entry.references.length > 0 ? { ...match, source: undefined, target: undefined } : match;
  };
  const allowing = configuration
    .all(filter)
    .filter((entry) => entry.get(filter.settings.action) === 'allow' && !entry.get(filter.settings.suspend));
  const allowed: Match[] = [{ from: [SELF] }, { from: [LAN], to: [SELF] }, ...allowing.map((one) => matchOf(one))];
  let comparisons = 0;
  for (const entry of configuration.all(portmap)) {
    const delivered = asDelivered(entry, matchOf(entry, settings), links, compiler);
    const at = allowed.findIndex((match) => mayBothMatch(delivered, match));
    if (at < 0) report.warning({ entry }, `No filter allows its sessions.${describeDelivery(entry)}`);
    comparisons += at < 0 ? allowed.length : at;
    if (comparisons > MOST_COMPARISONS) return;
  }
}

export function checkPortmaps(configuration: Configuration, links: Links, report: Report): void {
  const portmaps = configuration.all(portmap);
  for (const entry of portmaps) checkAlone(entry, report);
  if (portmaps.length > 0) checkServed(configuration, links, report);
}
