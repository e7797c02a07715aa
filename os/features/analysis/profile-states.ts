/**
 * The states of the profiles, as fields of a packet. All hours share one field, the minute of the week, so that
 * periods which never coincide are never supposed to. Each switch and each ping profile has a field of its own.
 */
import * as b from '../../analysis/boxes.ts';
import type { Space } from '../../analysis/space.ts';
import {
  both,
  either,
  has,
  rangesOf,
  sameValues,
  span,
  type Values,
  valuesIn,
  without,
} from '../../analysis/values.ts';
import type { Configuration } from '../../config/configuration.ts';
import { Entry } from '../../config/entry.ts';
import { hours } from '../../config/values/hours.ts';
import type { Range } from '../../engine/rules.ts';
import { counted } from '../layout.ts';
import { onlyDuring, profile } from '../profiles/declarations.ts';

const { settings } = profile;
const [DAY, WEEK] = [24 * 60, 7 * 24 * 60];
/** The last value stands for a clock that is not set. */
const ALL_TIMES = span(0, WEEK);
const [OFF, ON]: Values[] = [span(0), [1, Number.POSITIVE_INFINITY]];
const MOST_PERIODS = 3;
const ALWAYS = [b.EVERYTHING];

function minutesOf(entry: Entry): Values {
  const ranges = entry.get(settings.hours).flatMap(({ days, from, to }) =>
    days.flatMap((weekday): Range[] => {
      const [first, last] = [weekday * DAY + from, weekday * DAY + to + (to > from ? 0 : DAY) - 1];
      const nextWeek: Range[] = last < WEEK ? [] : [[0, last - WEEK]];
      return [[first, Math.min(last, WEEK - 1)], ...nextWeek];
    }),
  );
  if (ranges.length === 0) return ALL_TIMES;
  return entry.get(settings.mode) === 'ping' ? either(valuesIn(ranges), span(WEEK)) : valuesIn(ranges);
}

/** As `hours` lines would have them, such as "mon-fri 8-9". */
function periodsIn(times: Values): string[] {
  const periods = new Map<string, { days: number[]; from: number; to: number }>();
  for (let weekday = 0; weekday < 7; weekday++) {
    const start = weekday * DAY;
    for (const [first, last] of rangesOf(both(times, span(start, start + DAY - 1)))) {
      const [from, to] = [first - start, last + 1 - start];
      const days = periods.get(`${from} ${to}`)?.days ?? [];
      periods.set(`${from} ${to}`, { days: [...days, weekday], from, to });
    }
  }
  return [...periods.values()].map((period) => hours.print(period));
}

export class ProfileStates {
  /** Every state. */
  readonly all: b.Box;
  readonly #space: Space;
  readonly #configurations: readonly Configuration[];
  readonly #time: number;
  readonly #active = new Map<Entry, b.Box | undefined>();
  /** For words: the profiles that have a field, and those that have hours. */
  readonly #byField = new Map<number, Entry>();
  readonly #timed = new Map<Entry, Values>();

  constructor(space: Space, configurations: readonly Configuration[]) {
    this.#space = space;
    this.#configurations = configurations;
    this.#time = space.field('time', 12 * 60);
    this.all = b.withField(b.EVERYTHING, this.#time, ALL_TIMES);
  }

  /** The states in which an entry is in use. */
  whenUsed(entry: Entry, configuration: Configuration): readonly b.Box[] {
    const condition = entry.get(onlyDuring);
    const named = condition && configuration.resolve(condition.profile);
    return named ? this.when(named, !condition.negated) : ALWAYS;
  }

  /** In boxes that do not overlap. */
  when(named: Entry, isActive: boolean): readonly b.Box[] {
    if (!this.#active.has(named)) this.#active.set(named, this.#whenActive(named));
    const active = this.#active.get(named);
    if (isActive) return active ? [active] : [];
    return active ? b.outside(this.all, active) : ALWAYS;
  }

  /** Such as "profile night is active", for each limit that the box has on the states. */
  describe(box: b.Box): string[] {
    const times = box[this.#time];
    const switches = [...this.#byField].flatMap(([field, { title }]) => {
      const values = box[field];
      return values && has(values, 0) !== has(values, 1) ? `${title} is ${has(values, 1) ? '' : 'in'}active` : [];
    });
    return [...new Set([...(times && !sameValues(times, ALL_TIMES) ? [this.#describeTimes(times)] : []), ...switches])];
  }

  #describeTimes(times: Values): string {
    const latest = this.#configurations[this.#configurations.length - 1];
    for (const [{ name, title }, minutes] of this.#timed) {
      // Where its hours change, a profile's name means the new ones alone.
      const successor = latest.find(profile, name);
      if (successor && !sameValues(minutesOf(successor), minutes)) continue;
      if (sameValues(times, minutes)) return `${title} is active`;
      if (sameValues(times, without(ALL_TIMES, minutes))) return `${title} is inactive`;
    }
    const periods = periodsIn(times);
    if (periods.length === 0) return 'the clock is not set';
    const more = periods.length > MOST_PERIODS ? [counted(periods.length - MOST_PERIODS, 'other period')] : [];
    return `it is ${[...periods.slice(0, MOST_PERIODS), ...more].join(' or ')}`;
  }

  #whenActive(named: Entry): b.Box | undefined {
    const mode = named.get(settings.mode);
    if (mode === 'on' || mode === 'off') {
      const isBuiltIn = profile.builtIn?.some(({ name }) => name === named.name);
      const isThrown = this.#configurations.some(
        (one) => (one.find(profile, named.name) ?? named).get(settings.mode) !== mode,
      );
      if (isBuiltIn || isThrown) return mode === 'on' ? b.EVERYTHING : undefined;
      return b.withField(b.EVERYTHING, this.#fieldOf(named, mode === 'on'), ON);
    }
    const minutes = minutesOf(named);
    if (minutes !== ALL_TIMES) this.#timed.set(named, minutes);
    const inHours = minutes === ALL_TIMES ? b.EVERYTHING : b.withField(b.EVERYTHING, this.#time, minutes);
    return mode === 'ping' ? b.withField(inHours, this.#fieldOf(named, true), ON) : inHours;
  }

  #fieldOf(named: Entry, isUsuallyActive: boolean): number {
    const field = this.#space.field(this.#formerSelf(named).id, (isUsuallyActive ? ON : OFF)[0]);
    this.#byField.set(field, named);
    return field;
  }

  /** A profile that has only been renamed keeps its state. */
  #formerSelf(named: Entry): Entry {
    const [before, after = before] = this.#configurations;
    if (before.find(profile, named.name)) return named;
    const isSame = (old: Entry) =>
      !after.find(profile, old.name) && old.equals(new Entry(profile, old.name, named.values));
    return before.all(profile).find(isSame) ?? named;
  }
}
