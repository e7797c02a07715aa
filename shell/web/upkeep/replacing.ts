/** Putting another configuration in the running one's place, by a rollback or a restore. */
import type { Progress } from '../../tree/desk/desk.ts';
import { finish } from '../jobs.ts';
import type { PageContext } from '../pages/components.ts';
import { TRIAL_MS } from '../pages/trial.ts';

/**
 * `attempt` runs the command with these further words. What would lock the user out is tried for a while instead. The
 * result is still `asking` if the command would remove every password, and had no consent.
 */
export async function replaceCarefully(
  c: PageContext,
  attempt: (manner: string) => Promise<Progress>,
): Promise<Progress> {
  const { desk } = c.var.visit;
  const first = await finish(desk, await attempt(''));
  const last = first.isLockOut ? await finish(desk, await attempt(`confirmed ${TRIAL_MS / 1000}s`)) : first;
  if (last.state === 'asking') await desk.stop({ job: last.job });
  return last;
}
