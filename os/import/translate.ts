/** Turns a ruleset, which judges every packet, into filters, which judge only a session's first. */
import { ANSWER, QUERY, queryAnsweredBy, roleOf } from '../wire/icmp.ts';
import { TCP } from '../wire/numbers.ts';
import { intersection, type Phase } from './condition.ts';
import { Budget, checkFilterCount } from './limits.ts';
import { ANY, type Box, type Family, icmpOf, region, reversed, SELF } from './region.ts';
import { type ImportOptions, Notes, type Path, type Rule, type Ruleset } from './ruleset.ts';
import { common, holds, less, meet, spansOf } from './spans.ts';
import {
  isAllow,
  narrowed,
  unlike,
  within,
  withOneLastRefusal,
  withoutCovered,
  withoutRepeats,
} from './verdict-lists.ts';
import { type Verdict, Walk } from './walk.ts';

export interface Filter extends Verdict {
  readonly family: Family;
  readonly synOnly?: boolean;
  readonly bypass?: boolean;
  /** The rule that may refuse the later packets of what the original allows here. */
  readonly cutShortBy?: Rule;
}

const ONLY_SELF = spansOf([SELF]);
const ONLY_TCP = region({ protocol: [TCP] });

const ICMP_WITH_SESSIONS = [0, 8, 13, 14, 15, 16, 17, 18, 128, 129];

function isAlike(a: Filter, b: Filter): boolean {
  return (['rule', 'action', 'loggedBy', 'synOnly', 'bypass'] as const).every((setting) => a[setting] === b[setting]);
}

function opensSessions(filter: Filter): boolean {
  const queries = ICMP_WITH_SESSIONS.filter((type) => roleOf(filter.family, type) === QUERY);
  return isAllow(filter) && !filter.bypass && meet(filter.box.icmpType, spansOf(queries));
}

/** The boxes of the packets that open sessions, for those of a box that go the same way or, if `isReply`, back. */
function openers(box: Box, family: Family, isReply: boolean): Box[] {
  const turned = isReply ? reversed(box) : box;
  const icmp = spansOf([icmpOf(family)]);
  if (!meet(box.protocol, icmp)) return [turned];
  const types = ICMP_WITH_SESSIONS.filter(
    (type) => roleOf(family, type) === (isReply ? ANSWER : QUERY) && holds(box.icmpType, spansOf([type])),
  ).map((type) => (isReply ? queryAnsweredBy(type) : type));
  // Other ICMP opens no session, so it makes no difference whether a box holds it.
  if (holds(box.icmpType, ANY.icmpType)) return [turned];
  return types.length > 0 ? [{ ...turned, icmpType: spansOf(types) }] : [];
}

function openersOf(list: readonly Verdict[], family: Family, isReply: boolean): Verdict[] {
  return list.flatMap((entry) => openers(entry.box, family, isReply).map((box) => ({ ...entry, box })));
}

function dependsOnTos({ box }: Verdict): boolean {
  return !holds(box.tos, ANY.tos);
}

/** Each packet of a session may have another type of service. */
function withAnyTos(list: readonly Verdict[]): Verdict[] {
  const sure = list.filter((entry) => !(isAllow(entry) && dependsOnTos(entry)));
  return sure.map((entry) => ({ ...entry, box: { ...entry.box, tos: ANY.tos } }));
}

class Translation {
  readonly #budget = new Budget();
  readonly #notes: Notes;
  readonly #options: ImportOptions;
  /** The rules that have some effect on a first packet, and on a later one. */
  readonly used = { first: new Set<Rule>(), stray: new Set<Rule>(), later: new Set<Rule>() };

  constructor(options: ImportOptions, notes: Notes) {
    this.#options = options;
    this.#notes = notes;
  }

  filtersOf(paths: readonly Path[], family: Family): Filter[] {
    const later = paths.map((path) => this.#verdictsOf(path, 'later'));
    const replies = withAnyTos(openersOf(later.flat(), family, true));
    return paths.flatMap((path, i) => {
      const first = this.#verdictsOf(path, 'first');
      const stray = unlike(first, withOneLastRefusal(this.#verdictsOf(path, 'stray')), this.#budget);
      let filters = first.map((verdict): Filter => ({ ...verdict, family, synOnly: this.#needsSyn(verdict, stray) }));
      if (!this.#options.sessions) {
        // With `bypass` alone, such a packet could come as the reply to another, and pass as a first one.
        filters = this.#cutShort(filters, unlike(first, later[i], this.#budget), isAllow, dropped);
        const onward = later[i].some(dependsOnTos) ? withAnyTos(openersOf(later[i], family, false)) : [];
        for (const list of [onward, replies]) filters = this.#cutShort(filters, list, opensSessions, oneWay);
      }
      return withoutRepeats(withoutCovered(filters, this.#budget), isAlike);
    });
  }

  #verdictsOf({ traffic, stages }: Path, phase: Phase): Verdict[] {
    const budget = this.#budget;
    const notes = phase === 'first' ? this.#notes : new Notes();
    const lists = stages.map((chain) => {
      const walk = new Walk(chain, traffic, phase, budget, notes);
      for (const rule of walk.turns) this.used[phase].add(rule);
      const list = withoutCovered(walk.verdicts, budget);
      for (const { rule } of list) this.used[phase].add(rule);
      return list;
    });
    const isTelling = (list: Verdict[]): boolean => list.some((entry) => !isAllow(entry) || !entry.rule.isImplied);
    const [head = lists[0], ...rest] = lists.filter(isTelling);
    return rest.reduce((earlier, next) => withoutCovered(this.#inTurn(earlier, next), budget), head);
  }

  /** What an implied allow lets on takes its name from the next chain, where the user's own rule is. */
  #inTurn(earlier: readonly Verdict[], next: readonly Verdict[]): Verdict[] {
    const result: Verdict[] = [];
    for (const entry of earlier) {
      if (!isAllow(entry)) result.push(entry);
      for (const part of isAllow(entry) ? within(entry.box, next, this.#budget) : []) {
        const isNamedByEarlier = isAllow(part) && part.rule.isImplied && !entry.rule.isImplied;
        const loggedBy = part.loggedBy ?? entry.loggedBy;
        result.push({ ...part, rule: isNamedByEarlier ? entry.rule : part.rule, loggedBy });
      }
      checkFilterCount(result.length);
    }
    return result;
  }

  #needsSyn(verdict: Verdict, stray: readonly Verdict[]): boolean {
    if (!isAllow(verdict)) return false;
    const [tcp] = intersection([verdict.box], ONLY_TCP, this.#budget);
    return tcp !== undefined && !within(tcp, stray, this.#budget).every(isAllow);
  }

  #cutShort(
    filters: readonly Filter[],
    list: readonly Verdict[],
    concerns: typeof opensSessions,
    refused: typeof oneWay,
  ): Filter[] {
    if (list.every(isAllow)) return [...filters];
    const result: Filter[] = [];
    for (const filter of filters) {
      const { box } = filter;
      const halves = [common(box.to, ONLY_SELF), less(box.to, ONLY_SELF)]
        .filter((to) => to.length > 0 && concerns(filter))
        .map((to): Filter => ({ ...filter, box: { ...box, to } }));
      const parts = halves.flatMap((half) => narrowed(half, list, this.#budget, refused));
      for (const part of parts.every((each) => halves.includes(each)) ? [filter] : parts) result.push(part);
      checkFilterCount(result.length);
    }
    return result;
  }
}

function dropped(filter: Filter, { box, rule }: Verdict): Filter {
  return { ...filter, box, cutShortBy: rule, action: 'drop', synOnly: false };
}

/** The appliance's own traffic always has a session, so there `bypass` would not keep the rest out. */
function oneWay(filter: Filter, by: Verdict): Filter {
  const isOwn = meet(by.box.from, ONLY_SELF) || meet(by.box.to, ONLY_SELF);
  return isOwn ? dropped(filter, by) : { ...filter, box: by.box, cutShortBy: by.rule, bypass: true };
}

function noteSessions(filters: readonly Filter[], notes: Notes): void {
  const told = new Set<string>();
  for (const { rule, cutShortBy, bypass } of filters) {
    if (!cutShortBy || told.has(`${rule.name} ${bypass}`)) continue;
    told.add(`${rule.name} ${bypass}`);
    const culprit = cutShortBy.isImplied ? `the rule ${cutShortBy.name}` : `line ${cutShortBy.line}`;
    const outcome = bypass ? 'have "bypass", and open no session' : 'are dropped';
    const reason = `Parts of ${rule.name} ${outcome}: the original may refuse their replies or later packets, as by ${culprit}.`;
    notes.add(rule.isImplied ? undefined : rule.line, 'narrower', `${reason} See --sessions.`);
  }
  if (filters.some(({ synOnly }) => synOnly)) {
    notes.add(
      undefined,
      'approximate',
      'Where the original may refuse TCP that begins in mid-stream, "syn-only" refuses it all.',
    );
  }
}

export function translate({ paths, rules }: Ruleset, options: ImportOptions, notes: Notes): Filter[] {
  const translation = new Translation(options, notes);
  const filters = ([4, 6] as const).flatMap((family) =>
    translation.filtersOf(
      paths.filter((path) => path.family === family),
      family,
    ),
  );
  checkFilterCount(filters.length);
  noteSessions(filters, notes);
  const linesOf = (used: Iterable<Rule | undefined>) => new Set([...used].map((rule) => rule?.line));
  const [first, later] = [linesOf(translation.used.first), linesOf(translation.used.later)];
  const logged = linesOf(filters.map(({ loggedBy }) => loggedBy));
  for (const { line, effect, isImplied } of rules) {
    if (isImplied || notes.has(line)) continue;
    if (effect.kind === 'log' && logged.has(line)) {
      notes.add(line, 'approximate', 'It became "notify log" on the filters that it covers, with no prefix or rate.');
    } else if (effect.kind === 'log')
      notes.add(line, 'approximate', 'Only a filter can log, and it covers none whole.');
    else if (first.has(line)) continue;
    else if (later.has(line)) notes.add(line, 'not needed', 'It is about later packets, which follow their session.');
    else notes.add(line, 'not needed', 'No packet that opens a session between the sides reaches it and matches.');
  }
  return filters;
}
