/** The filters that would have decided a packet but for one field, their profile or `suspend`. */
import type { Configuration } from '../../config/configuration.ts';
import type { Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Rights } from '../../config/rights.ts';
import type { PacketReport } from '../../engine/reports.ts';
import type { Action, Match } from '../../engine/rules.ts';
import { type FrameMatch, type Headers, matches } from '../capture/frames.ts';
import type { LiveState } from '../feature.ts';
import { filter } from '../filters/declarations.ts';
import { compileFilter } from '../filters/feature.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { shortened } from '../layout.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { hasPorts, isIcmp } from './request.ts';

const { settings } = filter;
const MOST_SHOWN = 3;

export interface NearMiss {
  readonly filter: string;
  readonly action: Action;
  /** The keyword of the setting that stands in the way. */
  readonly but: string;
  readonly text: string;
}

export type Seen = PacketReport & { readonly tos: number };

const OUT_OF_USE: readonly Setting[] = [settings.suspend, onlyDuring];
const { sourcePort, source, target, targetPort, icmpType } = settings;
const NARROW: readonly Setting[] = [sourcePort, settings.tos, source, target, targetPort, icmpType];
const BROAD: readonly Setting[] = [settings.protocol, settings.to, settings.from];
/** The likeliest slips first. */
const OBSTACLES = [...OUT_OF_USE, ...NARROW, ...BROAD];

/** Whether each setting of a filter stands in this packet's way. The cheapest come first. */
function testsFor(seen: Seen, live: LiveState): [Setting, (entry: Entry, match: Match) => boolean][] {
  const headers: Headers = hasPorts(seen.protocol) ? seen : { ...seen, sourcePort: undefined, targetPort: undefined };
  const fails = (part: FrameMatch): boolean => !matches(part, headers);
  return [
    [settings.suspend, (entry) => entry.get(settings.suspend)],
    [settings.from, (_, { from }) => from?.includes(seen.from) === false],
    [settings.to, (_, { to }) => to?.includes(seen.to) === false],
    [settings.tos, (_, { tos }) => tos !== undefined && (seen.tos & tos.mask) !== tos.value],
    [settings.protocol, (_, { protocols }) => fails({ protocols })],
    [settings.targetPort, (_, { targetPorts }) => fails({ targetPorts })],
    [settings.target, (_, { target }) => fails({ target })],
    [settings.source, (_, { source }) => fails({ source })],
    [settings.sourcePort, (_, { sourcePorts }) => fails({ sourcePorts })],
    [settings.icmpType, (_, { icmpTypes }) => fails({ icmpTypes })],
    [onlyDuring, (entry) => !live.inProfile(entry)],
  ];
}

/** Whether a filter matches would tell what the groups, subnets and profile that it names hold. */
function isWhollyVisible(entry: Entry, configuration: Configuration, rights: Rights, met = new Set<Entry>()): boolean {
  if (met.has(entry)) return true;
  met.add(entry);
  const named = entry.references.flatMap((reference) => configuration.resolve(reference) ?? []);
  return rights.mayView(entry) && named.every((other) => isWhollyVisible(other, configuration, rights, met));
}

function textOf(entry: Entry, obstacle: Setting): string {
  if (obstacle === settings.suspend) return 'it is suspended';
  const condition = entry.get(onlyDuring);
  if (obstacle === onlyDuring && condition) {
    return `profile ${condition.profile.name} is ${condition.negated ? 'active' : 'inactive'}`;
  }
  return `it has "${obstacle.keyword} ${shortened(obstacle.type.print(entry.get(obstacle)))}"`;
}

/** Not if the packet lacks the field, or if the filter is about nothing but another side or protocol. */
function isTelling(entry: Entry, obstacle: Setting, { protocol }: Seen): boolean {
  if (obstacle === settings.sourcePort || obstacle === settings.targetPort) return hasPorts(protocol);
  if (obstacle === settings.icmpType) return isIcmp(protocol);
  return !BROAD.includes(obstacle) || NARROW.some((setting) => entry.has(setting));
}

/** Lowest first: those that are only out of use, then those that name most of the packet rightly. */
function rankOf(entry: Entry, obstacle: Setting): number {
  const met = (fields: readonly Setting[]) => fields.filter((field) => field !== obstacle && entry.has(field)).length;
  const closeness = (OUT_OF_USE.includes(obstacle) ? 100 : 0) + 3 * met(NARROW) + met(BROAD);
  return OBSTACLES.indexOf(obstacle) - closeness * OBSTACLES.length;
}

/**
 * Only filters before the one that decided, and with another action, would have changed anything. The first few are
 * returned, with how many there are in all.
 */
export function findNearMisses(
  configuration: Configuration,
  live: LiveState,
  rights: Rights,
  seen: Seen,
  verdict: { readonly decider?: Entry; readonly action: Action },
): { readonly shown: NearMiss[]; readonly total: number } {
  const compiler = new MatchCompiler(configuration, live);
  const tests = testsFor(seen, live);
  const found: { entry: Entry; obstacle: Setting; rank: number }[] = [];
  for (const entry of configuration.all(filter)) {
    if (entry === verdict.decider) break;
    if (entry.get(settings.action) === verdict.action) continue;
    const { match } = compileFilter(entry, compiler);
    const first = tests.findIndex(([, isInTheWay]) => isInTheWay(entry, match));
    if (first < 0 || tests.some(([, isInTheWay], i) => i > first && isInTheWay(entry, match))) continue;
    if (!isWhollyVisible(entry, configuration, rights)) continue;
    const [obstacle] = tests[first];
    if (isTelling(entry, obstacle, seen)) found.push({ entry, obstacle, rank: rankOf(entry, obstacle) });
  }
  const shown = found
    .sort((one, other) => one.rank - other.rank)
    .slice(0, MOST_SHOWN)
    .map(({ entry, obstacle }) => ({
      filter: entry.name,
      action: entry.get(settings.action),
      but: obstacle.keyword,
      text: textOf(entry, obstacle),
    }));
  return { shown, total: found.length };
}
