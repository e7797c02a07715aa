/** Why a profile is active or not, given the time and the pings. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { onlyDuring, profile } from './declarations.ts';
import { isWithin } from './week.ts';

const { settings } = profile;

export type Reason = 'on' | 'off' | 'in-hours' | 'out-of-hours' | 'clock-unset' | 'answering' | 'no-answer';

export function isActive(reason: Reason): boolean {
  return reason === 'on' || reason === 'in-hours' || reason === 'answering';
}

export function hasHours(entry: Entry): boolean {
  return entry.has(settings.hours) && !['on', 'off'].includes(entry.get(settings.mode));
}

/** `minute` is of the week, and absent while the clock is not set. */
export function reasonAt(entry: Entry, minute: number | undefined, anyAnswers: () => boolean): Reason {
  const mode = entry.get(settings.mode);
  if (mode === 'on' || mode === 'off') return mode;
  if (hasHours(entry) && minute !== undefined && !isWithin(entry.get(settings.hours), minute)) return 'out-of-hours';
  if (mode === 'ping') return anyAnswers() ? 'answering' : 'no-answer';
  return hasHours(entry) && minute === undefined ? 'clock-unset' : 'in-hours';
}

/** A `LiveState`'s `inProfile`, from which profiles are active. */
export function inProfileWhen(configuration: Configuration, isOn: (profile: Entry) => boolean) {
  return (entry: Entry): boolean => {
    const condition = entry.get(onlyDuring);
    const named = condition && configuration.resolve(condition.profile);
    return !named || isOn(named) !== condition.negated;
  };
}
