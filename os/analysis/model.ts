/** What one configuration does to every packet, in every state: the paths to the filters, and the filters. */

import type { Side } from '../engine/rules.ts';
import { type Action, BUILT_IN_ALLOW, DEFAULT_FILTER, type FilterRule, LAN, SELF, WAN } from '../engine/rules.ts';
import * as b from './boxes.ts';
import { limit, type Work } from './budget.ts';
import { type Path, PathFinder, type World } from './paths.ts';
import { MOST_PIECES } from './routing.ts';
import { BoxIndex, type Search } from './search.ts';
import { ANY_TCP } from './space.ts';
import { span } from './values.ts';

/** A filter or a part of one, or what decides in place of one. */
export interface Rule {
  readonly box: b.Box;
  readonly name: string;
  readonly action: Action;
  /** The model's own rule, where this one has been fitted to a path. */
  readonly original?: Rule;
}

export interface Outcome {
  readonly point: b.Point;
  readonly path: Path;
  readonly rule: Rule;
}

/** `box` is where the filter matches. With `syn-only` it drops some of that. */
export function rulesOfFilter({ name, action, synOnly }: FilterRule, box: b.Box): Rule[] {
  const midstream =
    synOnly && action === 'allow' && b.narrowed(b.narrowed(box, b.PROTOCOL, ANY_TCP), b.MIDSTREAM, [1, 2]);
  return [...(midstream ? [{ box: midstream, name, action: 'drop' as const }] : []), { box, name, action }];
}

/** The fields in which filters see something else than what arrived. */
function rewrites({ from, exit, isHairpin, newTarget, newPort, newSource }: Path): [field: number, value: number][] {
  const fields: [number, number | undefined][] = [
    [b.FROM, isHairpin ? WAN : from],
    [b.TO, exit],
    [b.TARGET, newTarget],
    [b.TARGET_PORT, newPort],
    [b.SOURCE, from === SELF ? newSource : undefined],
  ];
  return fields.filter((field): field is [number, number] => field[1] !== undefined);
}

/** Packets of a path, as filters see them. */
export function asSeen(path: Path, box = path.box): b.Box {
  const seen = box.slice();
  for (const [field, value] of rewrites(path)) seen[field] = span(value);
  return seen;
}

/** For matches that overlap what filters see of a path: the same matches, on its packets as they arrive. */
function unrewriter(path: Path): (match: b.Box) => b.Box {
  const fields = rewrites(path).map(([field]) => field);
  return (match) => {
    const box = match.slice();
    for (const field of fields) box[field] = undefined;
    return box;
  };
}

/** The packets of a path that a filter with this match would take. */
export function matchedOn(path: Path, match: b.Box): b.Box | undefined {
  return b.overlap(asSeen(path), match) ? b.common(path.box, unrewriter(path)(match)) : undefined;
}

function frameOf({ box, isHairpin }: Path): number {
  return 2 * (box[b.FRAME]?.[0] ?? 0) + (isHairpin ? 3 : 0);
}

function* mergedPaths(paths: readonly Path[], { budget }: Search): Work<Path[]> {
  const alike = new Map<string, Path[]>();
  for (const path of paths) {
    const key = JSON.stringify({ ...path, box: undefined });
    if (alike.get(key)?.push(path) === undefined) alike.set(key, [path]);
    if (budget.spend(20)) yield;
  }
  const result: Path[] = [];
  for (const group of alike.values()) {
    for (let at = 0; at < group.length; at += 64) {
      const boxes = group.slice(at, at + 64).map(({ box }) => box);
      result.push(...b.merged(boxes).map((box) => ({ ...group[0], box })));
      if (budget.spend(boxes.length ** 2)) yield;
    }
  }
  return result;
}

export interface Layout {
  /** Ordinary frames come first, as they make the best examples. */
  readonly paths: readonly Path[];
  readonly reachedRoutes: ReadonlySet<string>;
}

export function* layoutOf(worlds: Iterable<World>, sides: readonly Side[], search: Search): Work<Layout> {
  let [paths, count]: [Path[], number] = [[], 0];
  const reachedRoutes = new Set<string>();
  for (const world of worlds) {
    const finder = new PathFinder(world, search);
    paths = paths.concat(yield* mergedPaths(yield* finder.find(sides), search));
    limit(paths.length, MOST_PIECES);
    count++;
    for (const name of finder.routing.reached) reachedRoutes.add(name);
  }
  if (count > 1) paths = yield* mergedPaths(paths, search);
  return { paths: paths.sort((x, y) => frameOf(x) - frameOf(y)), reachedRoutes };
}

const BUILT_IN: Rule = { box: b.EVERYTHING, name: BUILT_IN_ALLOW, action: 'allow' };

export class Model {
  readonly layout: Layout;
  readonly filters: BoxIndex<Rule>;
  readonly search: Search;
  readonly #default: Rule;

  constructor(layout: Layout, filters: readonly Rule[], defaultAction: Action, search: Search) {
    this.layout = layout;
    this.filters = new BoxIndex(filters);
    this.search = search;
    this.#default = { box: b.EVERYTHING, name: DEFAULT_FILTER, action: defaultAction };
  }

  /** What decides the packets of a path that no filter matches. A fault's reason stands as its name. */
  lastRuleOn({ fault, from, exit, isHairpin, isOuter }: Path): Rule {
    if (fault) return { box: b.EVERYTHING, name: `(${fault})`, action: 'drop' };
    return isOuter || (!isHairpin && (from === SELF || (from === LAN && exit === SELF))) ? BUILT_IN : this.#default;
  }

  /** The rules that these packets of a path may meet, in order, as matches on what arrives. The last takes all. */
  *rulesOn(path: Path, box: b.Box): Work<Rule[]> {
    const seen = asSeen(path, box);
    const filters = path.fault || path.isOuter ? [] : yield* this.filters.overlapping(seen, this.search.budget);
    if (this.search.budget.spend(4 * filters.length)) yield;
    const end = filters.findIndex((rule) => b.isWithin(seen, rule.box));
    const unrewritten = unrewriter(path);
    const rules = (end < 0 ? filters : filters.slice(0, end + 1)).map(
      (rule): Rule => ({ box: unrewritten(rule.box), name: rule.name, action: rule.action, original: rule }),
    );
    return end < 0 ? [...rules, this.lastRuleOn(path)] : rules;
  }

  /** A packet among these of a path that is allowed, or one that is not. */
  *find(path: Path, box: b.Box, isAllowed: boolean): Work<Outcome | undefined> {
    const rules = yield* this.rulesOn(path, box);
    if (this.search.budget.spend(rules.length)) yield;
    const isWanted = (rule: Rule) => (rule.action === 'allow') === isAllowed;
    const others = new BoxIndex(rules.filter((rule) => !isWanted(rule)));
    let ahead = 0;
    for (const candidate of rules) {
      if (!isWanted(candidate)) {
        ahead++;
        continue;
      }
      const part = b.common(box, candidate.box) as b.Box;
      const point = yield* this.search.escape(part, yield* others.near(part, this.search.budget, ahead));
      if (point) return { point, path, rule: rules.find((rule) => b.holds(rule.box, point)) as Rule };
    }
    return undefined;
  }

  /** The same among all that a filter with this match would take. */
  *findMatching(match: b.Box, isAllowed: boolean, paths = this.layout.paths): Work<Outcome | undefined> {
    for (const path of paths) {
      if (this.search.budget.spend(8)) yield;
      const box = matchedOn(path, match);
      const outcome = box && (yield* this.find(path, box, isAllowed));
      if (outcome) return outcome;
    }
    return undefined;
  }
}
