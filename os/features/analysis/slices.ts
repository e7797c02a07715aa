/** Runs long work on the thread where keys echo. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Work } from '../../analysis/budget.ts';
import { Turns } from '../turns.ts';

const SLICE_MS = 3;

/** Work waits in line, so that its memory does not add up. What a user has only asked about never holds up a commit. */
const lines = { asked: new Turns(), needed: new Turns() };

async function runInSlices<Result>(work: Work<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    const until = performance.now() + SLICE_MS;
    do {
      const step = work.next();
      if (step.done) return step.value;
    } while (performance.now() < until);
    await nextTurn();
  }
}

/** Only a question has a `signal`. */
export function inSlices<Result>(work: Work<Result>, signal?: AbortSignal): Promise<Result> {
  return lines[signal ? 'asked' : 'needed'].take(() => runInSlices(work, signal));
}
