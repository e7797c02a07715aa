/** Finds all packets that two models treat differently. Only what lies under a changed rule or path is searched. */
import { longestAscending } from '../config/ascending.ts';
import type { Action } from '../engine/rules.ts';
import * as b from './boxes.ts';
import type { Work } from './budget.ts';
import { asSeen, type Model, type Rule } from './model.ts';
import type { Path } from './paths.ts';
import { BoxIndex } from './search.ts';
import { sameValues, span } from './values.ts';

export interface Treatment {
  readonly path: Path;
  /** What decides the example. */
  readonly rule: Rule;
}

export interface Difference {
  readonly before: Treatment;
  readonly after: Treatment;
  readonly example: b.Point;
  readonly boxes: readonly b.Box[];
  /** Otherwise the boxes hold more than has changed. */
  readonly isExact: boolean;
  /** On this side, other rules than the example's decide some of the packets. */
  readonly varies?: 'before' | 'after';
}

/** A rule that takes over from more rules than this is told of once. */
const MOST_COUNTERPARTS = 3;
const MOST_BOXES = 24;
const MOST_COVERS = 200;
/** Nobody reads more, so later ones are not worked out in detail. */
const MOST_DETAILED = 400;

/** Pairs rules that are alike in both lists and keep their order, whatever their names. The map goes both ways. */
export function* twinsOf(before: Model, after: Model): Work<Map<Rule, Rule>> {
  const [olds, news] = [before.filters.items, after.filters.items];
  const twins = new Map<Rule, Rule>();
  const pair = (old: Rule, rule: Rule) => twins.set(old, rule).set(rule, old);
  const isAlike = (old: Rule, rule: Rule) => old.action === rule.action && b.sameBox(old.box, rule.box);
  const shorter = Math.min(olds.length, news.length);
  let [head, tail] = [0, 1];
  for (; head < shorter && isAlike(olds[head], news[head]); head++) pair(olds[head], news[head]);
  for (; head + tail <= shorter && isAlike(olds[olds.length - tail], news[news.length - tail]); tail++) {
    pair(olds[olds.length - tail], news[news.length - tail]);
  }
  const keyOf = ({ action, box }: Rule) => `${action} ${box.map((v) => v && [v.length, v.slice(0, 8)]).join(';')}`;
  const places = new Map<string, number[]>();
  for (let at = olds.length - tail; at >= head; at--) {
    const key = keyOf(olds[at]);
    if (places.get(key)?.push(at) === undefined) places.set(key, [at]);
    if (after.search.budget.spend(30)) yield;
  }
  const pairs: [place: number, rule: Rule][] = [];
  for (const rule of news.slice(head, news.length - tail + 1)) {
    const place = places.get(keyOf(rule))?.pop();
    if (place !== undefined && isAlike(olds[place], rule)) pairs.push([place, rule]);
    if (after.search.budget.spend(30)) yield;
  }
  const inOrder = longestAscending(pairs.map(([place]) => place));
  for (const [place, rule] of pairs) if (inOrder.has(place)) pair(olds[place], rule);
  return twins;
}

/** Whether the packets leave with the same addresses and port. To rewrite a field to what it was changes nothing. */
function sameTranslation(x: Path, y: Path, box: b.Box): boolean {
  const same = (field: number, mine?: number, theirs?: number) =>
    mine === theirs ||
    ((mine === undefined || theirs === undefined) && sameValues(box[field] ?? [], span(mine ?? theirs ?? 0)));
  return (
    same(b.TARGET, x.newTarget, y.newTarget) &&
    same(b.TARGET_PORT, x.newPort, y.newPort) &&
    same(b.SOURCE, x.newSource, y.newSource)
  );
}

export function sameExit(x: Path, y: Path): boolean {
  return x.exit === y.exit && !x.isStealth === !y.isStealth && `${x.bond ?? x.router}` === `${y.bond ?? y.router}`;
}

/** The rules that one model has for a box. */
interface Column {
  readonly path: Path;
  readonly rules: BoxIndex<Rule>;
  readonly places: ReadonlyMap<Rule, number>;
}

export class Comparison {
  /** Filled as the work goes, so that a budget that runs out loses nothing. */
  readonly differences: Difference[] = [];
  readonly #before: Model;
  readonly #after: Model;
  #twins: ReadonlyMap<Rule, Rule> = new Map();

  /** The two share one `Search`, and cover the same sides. */
  constructor(before: Model, after: Model) {
    this.#before = before;
    this.#after = after;
  }

  *run(): Work<true> {
    const [before, after] = [this.#before, this.#after];
    const { budget } = after.search;
    this.#twins = yield* twinsOf(before, after);
    const changed = new BoxIndex([...before.filters.items, ...after.filters.items].filter((r) => !this.#twins.has(r)));
    const oldPaths = new BoxIndex(before.layout.paths);
    for (const path of after.layout.paths) {
      for (const old of before.layout === after.layout ? [path] : yield* oldPaths.overlapping(path.box, budget)) {
        if (old.fault && path.fault) continue;
        if (budget.spend(30)) yield;
        const box = b.common(old.box, path.box) as b.Box;
        const seen = asSeen(path, box);
        const goesAlike = sameExit(old, path) && sameTranslation(old, path, box);
        const isSeenAlike =
          !old.fault && !path.fault && old.isOuter === path.isOuter && b.sameBox(asSeen(old, box), seen);
        const endsAlike = before.lastRuleOn(old).action === after.lastRuleOn(path).action;
        if (goesAlike && isSeenAlike && endsAlike && (yield* changed.overlapping(seen, budget)).length === 0) continue;
        const columns = [yield* columnOf(before, old, box), yield* columnOf(after, path, box)] as const;
        yield* this.#compareVerdicts(box, ...columns);
        if (!goesAlike && !old.fault && !path.fault) yield* this.#compareWays(box, ...columns);
      }
    }
    return true;
  }

  /** A packet that is first met by a steady rule in both columns is met by the same one, so it cannot have changed. */
  *#compareVerdicts(box: b.Box, before: Column, after: Column): Work<void> {
    const steady = this.#steady(box, before, after);
    if (this.#after.search.budget.spend(2 * after.rules.items.length)) yield;
    for (const [lead, other] of [
      [after, before],
      [before, after],
    ]) {
      for (const [place, rule] of lead.rules.items.entries()) {
        if (steady.has(rule)) continue;
        const isOpen = (counterpart: Rule) => {
          const twin = steady.get(counterpart);
          if (twin ? (lead.places.get(twin) as number) < place : lead === before) return false;
          return counterpart.action !== rule.action;
        };
        const found = yield* this.#takenBy(rule, box, lead, other, lead === after, isOpen);
        if (found.length <= MOST_COUNTERPARTS) this.differences.push(...found);
        else
          this.differences.push(
            ...summed(found, b.common(box, rule.box) as b.Box, lead === after ? 'before' : 'after'),
          );
      }
    }
  }

  *#compareWays(box: b.Box, before: Column, after: Column): Work<void> {
    const isAllowing = ({ action }: Rule) => action === 'allow';
    const found: Difference[] = [];
    for (const rule of after.rules.items.filter(isAllowing)) {
      found.push(...(yield* this.#takenBy(rule, box, after, before, true, isAllowing)));
      if (found.length > MOST_COUNTERPARTS) break;
    }
    this.differences.push(...(found.length > MOST_COUNTERPARTS ? summed(found, box, 'before') : found));
  }

  #steady(box: b.Box, before: Column, after: Column): Map<Rule, Rule> {
    const olds = new Map(before.rules.items.map((rule) => [rule.original, rule]));
    const steady = new Map<Rule, Rule>();
    for (const rule of after.rules.items) {
      const twin = rule.original && this.#twins.get(rule.original);
      const old = twin || !rule.original ? olds.get(twin) : undefined;
      if (old?.action !== rule.action) continue;
      const isAlike =
        b.sameBox(old.box, rule.box) || b.sameBox(b.common(box, old.box) ?? [], b.common(box, rule.box) ?? []);
      if (isAlike) steady.set(old, rule).set(rule, old);
    }
    return steady;
  }

  /** The packets that `rule` decides in one column, by the open rule that decides them in the other. It stops early. */
  *#takenBy(rule: Rule, box: b.Box, lead: Column, other: Column, leadsAfter: boolean, isOpen: (rule: Rule) => boolean) {
    const { search } = this.#after;
    const region = b.common(box, rule.box) as b.Box;
    const found: Difference[] = [];
    const overlapping = yield* other.rules.overlapping(region, search.budget);
    const rivals = overlapping.slice(
      0,
      1 + overlapping.findIndex((rival) => b.isWithin(region, rival.box)) || undefined,
    );
    if (!rivals.some(isOpen)) return found;
    const ahead = yield* lead.rules.near(region, search.budget, lead.places.get(rule));
    if (!(yield* search.escape(region, ahead))) return found;
    if (search.budget.spend(2 * (ahead.length + rivals.length))) yield;
    const all = new BoxIndex(ahead.concat(rivals));
    const actions = new Set<Action>();
    for (const [place, counterpart] of rivals.entries()) {
      // Once there are too many to name, only another kind of change is still worth finding.
      if (!isOpen(counterpart) || (found.length > MOST_COUNTERPARTS && actions.has(counterpart.action))) continue;
      const part = b.common(region, counterpart.box) as b.Box;
      const covers = yield* all.near(part, search.budget, ahead.length + place);
      const example = yield* search.escape(part, covers);
      if (!example) continue;
      actions.add(counterpart.action);
      const isDetailed = this.differences.length < MOST_DETAILED && covers.length <= MOST_COVERS;
      const boxes = isDetailed ? yield* search.remainder(part, covers, MOST_BOXES) : undefined;
      const sides = [
        { path: other.path, rule: counterpart },
        { path: lead.path, rule },
      ];
      const [before, after] = leadsAfter ? sides : sides.reverse();
      found.push({ before, after, example, boxes: boxes ?? [part], isExact: boxes !== undefined });
    }
    return found;
  }
}

function* columnOf(model: Model, path: Path, box: b.Box): Work<Column> {
  const rules = yield* model.rulesOn(path, box);
  const { budget } = model.search;
  if (budget.spend(rules.length)) yield;
  const index = new BoxIndex(rules);
  if (budget.spend(rules.length)) yield;
  const places = new Map(rules.map((rule, place) => [rule, place]));
  if (budget.spend(rules.length)) yield;
  return { path, rules: index, places };
}

/** One for each pair of actions. */
function summed(found: readonly Difference[], box: b.Box, varies: Difference['varies']): Difference[] {
  const byActions = new Map(
    found.toReversed().map((one) => [`${one.before.rule.action} ${one.after.rule.action}`, one]),
  );
  return [...byActions.values()].map((one) => ({ ...one, boxes: [box], isExact: false, varies }));
}
