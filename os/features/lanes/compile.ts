/** Turns lanes and shapes into rules. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { LAST_LANE_NUMBER, type LaneRule, type LaneRules, MASTER_NUMBER } from '../../engine/lane-rules.ts';
import type { Match } from '../../engine/rules.ts';
import type { LiveState } from '../feature.ts';
import { MatchCompiler } from '../filters/match-compiler.ts';
import { lane, MASTER, shape } from './declarations.ts';

const { toWan, toLan, fastAck } = lane.settings;

export function lanesOf(configuration: Configuration): { master: Entry; others: Entry[] } {
  const master = configuration.find(lane, MASTER) as Entry;
  return { master, others: configuration.all(lane).filter((entry) => entry !== master) };
}

/** It follows from the name, so a lane keeps its queues when others come and go, and over a restart. */
function freeNumberFor(name: string, taken: Set<number>): number {
  const hash = Buffer.from(name.toLowerCase()).reduce((sum, byte) => (Math.imul(sum, 31) + byte) >>> 0, 0);
  let number = (hash % LAST_LANE_NUMBER) + 1;
  while (taken.has(number)) number = (number % LAST_LANE_NUMBER) + 1;
  taken.add(number);
  return number;
}

function ruleOf(entry: Entry, number: number): LaneRule {
  return { name: entry.name, number, toWan: entry.get(toWan), toLan: entry.get(toLan), fastAck: entry.get(fastAck) };
}

function reversed({ from, to, source, target, ...rest }: Match): Match {
  return { ...rest, from: to, to: from, source: target, target: source };
}

export function matchesOfShape(entry: Entry, matches: MatchCompiler): Match[] {
  const match = matches.match(entry);
  return entry.get(shape.settings.bothWays) ? [match, reversed(match)] : [match];
}

/** Nothing while no lane is configured. */
export function compileLanes(configuration: Configuration, live: LiveState): LaneRules | undefined {
  const entries = lanesOf(configuration);
  if (entries.others.length === 0 && !entries.master.has(toWan) && !entries.master.has(toLan)) return undefined;
  const taken = new Set([MASTER_NUMBER]);
  const master = ruleOf(entries.master, MASTER_NUMBER);
  const others = new Map(entries.others.map((entry) => [entry, ruleOf(entry, freeNumberFor(entry.name, taken))]));
  const matches = new MatchCompiler(configuration, live);
  const shapes = configuration
    .all(shape)
    .filter((entry) => live.inProfile(entry))
    .flatMap((entry) => {
      const rule = others.get(configuration.resolve(entry.get(shape.settings.lane)) as Entry) ?? master;
      return matchesOfShape(entry, matches).map((match) => ({ name: entry.name, match, lane: rule }));
    });
  return { master, others: [...others.values()], shapes };
}
