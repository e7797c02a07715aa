/** The two words that `commit`, `rollback` and `restore` take. */
import { clause, optional } from '../../config/grammar.ts';
import { duration, printDuration } from '../../config/values/quantities.ts';
import { DAY_MS } from '../clock.ts';

const USUAL_TRIAL_MS = 5 * 60_000;
const trialTime = optional(duration(1000, DAY_MS));

export const mannerClauses = {
  confirmed: clause('Undo it after a time (5m) unless "confirm" is typed', {
    ...trialTime,
    read: (scanner) => trialTime.read(scanner) ?? USUAL_TRIAL_MS,
  }),
  force: clause('Go ahead despite a lock-out, or rejected lines'),
};

export interface Manner {
  /** The time in which `confirm` must be typed. */
  readonly confirmed?: number;
  readonly force?: boolean;
}

export function trialNotice(withinMs: number): string {
  return `This will be undone in ${printDuration(withinMs)}, unless you type "confirm".`;
}
