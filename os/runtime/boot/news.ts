/** What happened while there was no daemon, and so no log. */
import { type RunningPart, runningPart } from '../../features/running.ts';

export interface News {
  readonly text: string;
  readonly isAlert?: boolean;
}

/** Empties `waiting` into the log and onto the console, once a daemon runs. It tells the console of alerts itself. */
export function announcing(waiting: News[], tell: (text: string) => void): RunningPart {
  return runningPart(({ log }) => ({
    start() {
      for (const { text, isAlert } of waiting.splice(0)) {
        if (isAlert) {
          log.alert(text);
        } else {
          log.write('event', text);
          tell(text);
        }
      }
    },
  }));
}
