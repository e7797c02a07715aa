/** The warnings that take the whole space of packets to find. */
import { attempt, type Work } from '../../analysis/budget.ts';
import { twinsOf } from '../../analysis/differences.ts';
import type { Model } from '../../analysis/model.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { firstOf } from '../../config/plain-text.ts';
import { ALL_RIGHTS, type Rights } from '../../config/rights.ts';
import { defaultFilter } from '../filters/declarations.ts';
import { shape } from '../lanes/declarations.ts';
import { deadFilters, deadPortmaps, deadRoutes, deadShapes } from './dead-entries.ts';
import { forgeableSources, ipv6Leaks, mayMeetIpv6, openManagement, unservedPortmaps } from './exposure.ts';
import type { Inquiry, Subject } from './inquiry.ts';
import { missingNat } from './missing-nat.ts';
import { visiblePart } from './scope.ts';
import { type Author, idleEdits, laterLockOut, lostDhcp, strandedAddresses, strandedLeases } from './side-effects.ts';
import { Study, type StudyOptions } from './study.ts';

export interface Warning {
  /** Absent where it concerns the whole configuration. */
  readonly entry?: Entry;
  readonly message: string;
}

type Check = (inquiry: Inquiry) => Work<void>;

/** The cheap and the grave come first, in case the budget runs out. */
const CHECKS: readonly Check[] = [
  openManagement,
  forgeableSources,
  missingNat,
  unservedPortmaps,
  deadPortmaps,
  deadRoutes,
  deadShapes,
  deadFilters,
  ipv6Leaks,
];
const SIDE_EFFECTS = [laterLockOut, lostDhcp, strandedLeases, strandedAddresses, idleEdits];
const MOST_TOLD = 20;
const UNFINISHED: Warning = {
  message: 'The rules are too tangled to search in full, so some warnings are not proved absent.',
};

/** Adds to `found`, by a key that is the same for the same fault in another configuration. */
function* run(check: Check, subject: Subject, suspects: Inquiry['suspects'], found: Map<string, Warning>): Work<void> {
  const warn = (entry: Entry, message: string, topic = '') => {
    const key = `${CHECKS.indexOf(check)} ${entry.id} ${topic}`;
    if (!found.has(key)) found.set(key, { entry, message });
  };
  yield* check({ ...subject, suspects, warn });
}

export function* warningsIn(configuration: Configuration, options?: StudyOptions): Work<Warning[]> {
  const study = yield* Study.of([configuration], options);
  const found = new Map<string, Warning>();
  function* inquire(): Work<true> {
    const model = yield* study.modelOf(configuration);
    const subject = { study, configuration, model, rights: ALL_RIGHTS, isPartial: false };
    for (const check of CHECKS) yield* run(check, subject, () => true, found);
    return true;
  }
  const isWhole = yield* attempt(inquire());
  return [...found.values(), ...(isWhole ? [] : [UNFINISHED])];
}

/** For each check, the entries to which the change can have brought a warning. */
function* suspectsOf(before: Subject, after: Subject): Work<(check: Check) => Inquiry['suspects']> {
  if (before.model.layout !== after.model.layout) return () => () => true;
  const { budget, space } = after.study.search;
  const twins = yield* twinsOf(before.model, after.model);
  const changedIn = ({ filters }: Model) => filters.items.filter((rule) => !twins.has(rule));
  const [gone, added] = [changedIn(before.model), changedIn(after.model)];
  const own = new Set([...gone, ...added].map(({ name }) => name));
  const covered = new Set(own);
  for (const { box } of added)
    for (const { name } of yield* after.model.filters.overlapping(box, budget)) covered.add(name);
  const touchesIpv6 =
    [...gone, ...added].some((rule) => mayMeetIpv6(rule, space.ipv6Addresses)) ||
    before.configuration.table(defaultFilter) !== after.configuration.table(defaultFilter);
  const shapesDiffer = before.configuration.table(shape) !== after.configuration.table(shape);
  const suspects = new Map<Check, Inquiry['suspects']>([
    [deadFilters, ({ name }) => covered.has(name)],
    [ipv6Leaks, ({ name }) => touchesIpv6 || own.has(name)],
    [deadShapes, () => shapesDiffer],
    [deadRoutes, () => false],
    [deadPortmaps, () => false],
  ]);
  return (check) => suspects.get(check) ?? (() => true);
}

/** Only those that `after` has and `before` had not, as far as the user may know. */
export function* warningsBroughtBy(
  before: Configuration,
  after: Configuration,
  rights: Rights,
  author: Author,
): Work<string[]> {
  const configurations = [before, after].map((whole) => visiblePart(whole, rights));
  const isPartial = configurations[0] !== before || configurations[1] !== after;
  const study = yield* Study.of(configurations);
  const brought: Warning[] = [];
  function* inquire(): Work<true> {
    const subjects: Subject[] = [];
    for (const configuration of configurations) {
      subjects.push({ study, configuration, model: yield* study.modelOf(configuration), rights, isPartial });
    }
    const warn = (entry: Entry, message: string) => brought.push({ entry, message });
    for (const check of SIDE_EFFECTS) yield* check({ before: subjects[0], after: subjects[1], author, warn });
    const suspectsFor = yield* suspectsOf(subjects[0], subjects[1]);
    for (const check of CHECKS) {
      const [now, already] = [new Map<string, Warning>(), new Map<string, Warning>()];
      yield* run(check, subjects[1], suspectsFor(check), now);
      const ids = new Set([...now.values()].map(({ entry }) => entry?.id));
      if (ids.size > 0) yield* run(check, subjects[0], ({ id }) => ids.has(id), already);
      for (const [key, warning] of now) if (!already.has(key)) brought.push(warning);
    }
    return true;
  }
  const isWhole = yield* attempt(inquire());
  const lines = brought.flatMap(({ entry, message }) =>
    entry && rights.mayView(entry) ? `${entry.title}: ${message}` : [],
  );
  return [...firstOf([...new Set(lines)], MOST_TOLD), ...(isWhole ? [] : [UNFINISHED.message])];
}
