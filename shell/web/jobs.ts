/** Commands that run at a desk: gathering their output, and handing them a file no faster than they take it. */
import { type CommandCall, type Desk, LARGEST_PIECE_BYTES, type Progress } from '../tree/desk/desk.ts';

/** Resolves once the file has ended, or the job wants no more of it. A file that breaks off stops the job. */
export async function feedFile(desk: Desk, job: string, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  try {
    for await (const piece of pieces) {
      for (let at = 0; at < piece.length; at += LARGEST_PIECE_BYTES) {
        const part = Buffer.from(piece.subarray(at, at + LARGEST_PIECE_BYTES));
        if (!(await desk.feed({ job, piece: part.toString('base64') }))) return;
      }
    }
    await desk.feed({ job, piece: '' });
  } catch (error) {
    await desk.stop({ job }).catch(() => {});
    throw error;
  }
}

export function isUnderWay({ state }: Progress): boolean {
  return state === 'running' || state === 'asking';
}

/** The later state, with the output of both. */
export function joined(earlier: Progress, later: Progress): Progress {
  return {
    ...later,
    data: later.data ?? earlier.data,
    lines: [...earlier.lines, ...later.lines],
    items: [...earlier.items, ...later.items],
    warnings: [...earlier.warnings, ...later.warnings],
    errors: [...earlier.errors, ...later.errors],
  };
}

/** Follows a job until it ends or asks a question, and gathers what it printed. */
export async function finish(desk: Desk, first: Progress): Promise<Progress> {
  let progress = first;
  while (progress.state === 'running') progress = joined(progress, await desk.follow({ job: progress.job }));
  return progress;
}

/**
 * As `desk.run`, with `waitMs` counted from the file's end. A question that comes before the file is read must have its
 * answer in the call.
 */
export async function runWithFile(desk: Desk, call: CommandCall, pieces: AsyncIterable<Uint8Array>): Promise<Progress> {
  let progress = await desk.run({ ...call, hasFile: true, waitMs: 0 });
  if (!isUnderWay(progress)) return progress;
  const { job } = progress;
  await feedFile(desk, job, pieces);
  const deadline = performance.now() + (call.waitMs ?? 10_000);
  do {
    const waitMs = Math.max(0, Math.round(deadline - performance.now()));
    progress = joined(progress, await desk.follow({ job, waitMs }));
  } while (progress.state === 'running' && performance.now() < deadline);
  return progress;
}
