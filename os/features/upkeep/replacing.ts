/** Putting a whole configuration in the place of the running one, under the same rights as a commit. */
import type { Configuration } from '../../config/configuration.ts';
import { reviewChange } from '../../config/review.ts';
import type { Cause } from '../../config/store/revision-file.ts';
import { type CommandContext, CommandFailure, LockOutFailure } from '../command.ts';
import { OVERTAKEN } from '../operations.ts';
import { ports } from '../system/declarations.ts';
import { anyPassword } from '../users/declarations.ts';
import { needYes } from './consent.ts';
import { type Manner, trialNotice } from './manner.ts';

/** `port` lines describe the box, and one that is wrong for it would stop the next start. */
export function withPortsOf(running: Configuration, configuration: Configuration): Configuration {
  return configuration.with(running.only(ports.wan)).with(running.only(ports.lan));
}

/** Returns the warnings. */
export function review({ appliance, login }: CommandContext, configuration: Configuration): readonly string[] {
  const { errors, warnings } = reviewChange(appliance.configuration(), configuration, login.rights());
  if (errors.length > 0) throw new CommandFailure([...errors, 'Nothing was changed.'].join('\n'));
  return warnings;
}

export async function replaceConfiguration(
  context: CommandContext,
  configuration: Configuration,
  cause: Cause,
  { confirmed, force }: Manner = {},
): Promise<{ revision: number | undefined }> {
  const { appliance, login } = context;
  const base = appliance.configuration();
  const warnings = review(context, configuration);
  if (cause !== 'factory-reset' && anyPassword(base) && !anyPassword(configuration)) {
    await needYes(context, 'This removes every password. Go on?');
  }
  const request = { base, configuration, renames: [], author: login, force, confirmWithinMs: confirmed };
  const result = await appliance.history.commit(request, cause);
  if (result.kind === 'refused') throw new (result.isLockOut ? LockOutFailure : CommandFailure)(result.reason);
  if (result.kind === 'stale') throw new CommandFailure(OVERTAKEN);
  // `restore` has given these already, with their line numbers.
  for (const warning of [...(cause === 'restore' ? [] : warnings), ...(result.warnings ?? [])])
    await context.warn(warning);
  if (confirmed) await context.print(trialNotice(confirmed));
  return { revision: appliance.history.current };
}
