/** Runs long work on the thread where keys echo. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Work } from '../../analysis/budget.ts';

const SLICE_MS = 3;

export async function inSlices<Result>(work: Work<Result>, signal?: AbortSignal): Promise<Result> {
  for (let began = performance.now(); ; ) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() - began < SLICE_MS) continue;
    await nextTurn();
    signal?.throwIfAborted();
    began = performance.now();
  }
}
