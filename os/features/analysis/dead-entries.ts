/** Warns of filters, shapes, routes and port maps that can never match. */
import * as b from '../../analysis/boxes.ts';
import type { Work } from '../../analysis/budget.ts';
import type { Path } from '../../analysis/paths.ts';
import { BoxIndex } from '../../analysis/search.ts';
import { findShadows, type Part, viewsOf } from '../../analysis/shadows.ts';
import { has, span, type Values } from '../../analysis/values.ts';
import type { Kind } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { LAN, SELF, WAN } from '../../engine/rules.ts';
import { defaultFilter, filter } from '../filters/declarations.ts';
import { checkMatch, match } from '../filters/match.ts';
import { matchesOfShape } from '../lanes/compile.ts';
import { shape } from '../lanes/declarations.ts';
import { RouteCompiler } from '../routing/compile.ts';
import { isSubnetsRoute, portmap, route } from '../routing/declarations.ts';
import { listed } from './causes.ts';
import type { Inquiry } from './inquiry.ts';
import { liveIn } from './study.ts';

const UNREACHED = new Map<Kind, string>([
  [
    filter,
    'no such packet comes to the filters. "to" must be the side by which it leaves, and "target" its address after any port map',
  ],
  [
    shape,
    'no such packet passes. "to" must be the side by which it leaves, and "target" its address after any port map',
  ],
  [route, 'no such packet is routed'],
  [
    portmap,
    'no such packet arrives. A port map sees the exit that it has unmapped, which is "self" for an own address',
  ],
]);

function hasOwnWarning(entry: Entry): boolean {
  let isWarned = false;
  checkMatch(entry, {
    error() {},
    warning: () => {
      isWarned = true;
    },
  });
  return isWarned;
}

function report({ warn, isPartial }: Inquiry, entry: Entry, coveredBy: readonly string[]): void {
  if (hasOwnWarning(entry) || (isPartial && coveredBy.length === 0)) return;
  const covers = listed(
    coveredBy.map((name) => `${entry.kind.keyword} ${name}`),
    6,
  );
  if (coveredBy.length === 0) warn(entry, `It never matches: ${UNREACHED.get(entry.kind)}.`);
  else if (coveredBy.length === 1) warn(entry, `It never matches: ${covers} comes first, and takes all its packets.`);
  else warn(entry, `It never matches: ${covers} come first, and together take all its packets.`);
}

export function* deadFilters(inquiry: Inquiry): Work<void> {
  const { study, configuration, model, suspects } = inquiry;
  const entryOf = (name: string) => configuration.find(filter, name) as Entry;
  const views = yield* viewsOf(model.layout.paths, study.search);
  yield* findShadows(
    model.filters,
    views,
    study.search,
    (name) => suspects(entryOf(name)),
    ({ name, coveredBy }) => report(inquiry, entryOf(name), coveredBy),
  );
  yield* lateRefusals(inquiry);
}

/**
 * A block that names no sides, and is put after the filter that lets the LAN out, still matches other packets and so is
 * not dead. Where those would be refused anyway, it was meant for the traffic that it comes too late for.
 */
function* lateRefusals({ study, configuration, model, suspects, warn }: Inquiry): Work<void> {
  if (configuration.only(defaultFilter).get(defaultFilter.settings.action) === 'allow') return;
  const { budget } = study.search;
  const allows = model.filters.items.flatMap((rule, place) => (rule.action === 'allow' ? { ...rule, place } : []));
  const exits = new BoxIndex(allows.filter(({ box }) => box[b.FROM] && has(box[b.FROM] as Values, LAN)));
  const anyAllow = new BoxIndex(allows);
  const { items } = model.filters;
  for (const [place, { name, action, box }] of exits.items.length > 0 ? items.entries() : []) {
    // Of a filter in several parts, one could be in time.
    if (items[place - 1]?.name === name || items[place + 1]?.name === name) continue;
    const isAimed = [b.SOURCE, b.TARGET, b.TARGET_PORT].some((field) => box[field]);
    const outgoing = action !== 'allow' && isAimed && b.narrowed(b.narrowed(box, b.FROM, span(LAN)), b.TO, span(WAN));
    const entry = outgoing && configuration.find(filter, name);
    if (!outgoing || !entry || !suspects(entry) || entry.get(filter.settings.action) === 'allow') continue;
    if (entry.get(match.from).includes('wan') || entry.get(match.to).includes('lan')) continue;
    const near = yield* exits.overlapping(outgoing, budget);
    const first = near.find((allow) => allow.place < place && b.isWithin(outgoing, allow.box));
    if (!first || (yield* anyAllow.overlapping(box, budget)).some((allow) => allow.place > place)) continue;
    warn(entry, `It blocks nothing from lan to wan: filter ${first.name} comes first. Put it before that filter.`);
  }
}

/** The appliance's own traffic meets only the shapes that name `self`, so it is a list of its own. */
export function* deadShapes(inquiry: Inquiry): Work<void> {
  const { study, configuration, model, suspects } = inquiry;
  const entries = configuration.all(shape);
  if (!entries.some(suspects)) return;
  const notSelf = (box: b.Box) => b.excluding(b.excluding(box, b.FROM, span(SELF)), b.TO, span(SELF)) ?? [];
  const parts: Part[] = [];
  for (const entry of entries) {
    const boxes = study.boxesOf(entry, configuration, (compiler) => matchesOfShape(entry, compiler));
    const namesSelf = [match.from, match.to].some((side) => entry.get(side).includes('self'));
    parts.push(...boxes.map((box) => ({ name: entry.name, box: namesSelf ? box : notSelf(box) })));
    if (study.search.budget.spend(40)) yield;
  }
  const entryOf = (name: string) => configuration.find(shape, name) as Entry;
  const views = yield* viewsOf(model.layout.paths, study.search);
  yield* findShadows(
    new BoxIndex(parts),
    views,
    study.search,
    (name) => suspects(entryOf(name)),
    ({ name, coveredBy }) => report(inquiry, entryOf(name), coveredBy),
  );
}

/** The names of what takes, in its place, the packets that an entry matches. */
function* takers(
  { study }: Inquiry,
  boxes: readonly b.Box[],
  paths: readonly Path[],
  seen: (path: Path) => b.Box,
  by: 'route' | 'portmap',
) {
  if (study.search.budget.spend(8 * paths.length * boxes.length)) yield;
  const taking = paths.filter((path) => path[by] && boxes.some((box) => b.overlap(box, seen(path))));
  return [...new Set(taking.map((path) => path[by] as string))];
}

export function* deadRoutes(inquiry: Inquiry): Work<void> {
  const { study, configuration, model, suspects } = inquiry;
  const { paths, reachedRoutes } = model.layout;
  // A route that answers ARP does so whatever comes before it.
  const isIdle = (entry: Entry) =>
    !isSubnetsRoute(entry) && !entry.get(route.settings.proxyArp) && !reachedRoutes.has(entry.name);
  const compiler = new RouteCompiler(configuration, {
    ...liveIn(study.situationsOf(configuration)[0], configuration),
    inProfile: () => true,
  });
  const seen = ({ box, newTarget }: Path) =>
    newTarget === undefined ? box : b.withField(box, b.TARGET, span(newTarget));
  for (const entry of configuration.all(route).filter((one) => isIdle(one) && suspects(one))) {
    const { rule, state } = compiler.compile(entry);
    const boxes = state === 'active' ? study.boxesOf(entry, configuration, () => [rule.match]) : [];
    if (boxes.length > 0) report(inquiry, entry, yield* takers(inquiry, boxes, paths, seen, 'route'));
  }
}

export function* deadPortmaps(inquiry: Inquiry): Work<void> {
  const { study, configuration, model, suspects } = inquiry;
  const { paths } = model.layout;
  const reached = new Set(paths.map((path) => path.portmap));
  const seen = ({ box, from, isHairpin, firstExit = SELF }: Path) =>
    b.withField(b.withField(box, b.FROM, span(isHairpin ? WAN : from)), b.TO, span(firstExit));
  for (const entry of configuration.all(portmap).filter((one) => !reached.has(one.name) && suspects(one))) {
    const boxes = study.boxesOf(entry, configuration, (compiler) => [compiler.match(entry, portmap.settings)]);
    if (boxes.length > 0) report(inquiry, entry, yield* takers(inquiry, boxes, paths, seen, 'portmap'));
  }
}
