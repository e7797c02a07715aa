/** The two ways in which a command asks before it does something grave. */
import { type CommandContext, CommandFailure } from '../command.ts';

/** Enter agrees, and a script is not asked. */
export async function isConfirmed({ interactive, ask }: CommandContext, question: string): Promise<boolean> {
  return !interactive || /^(y|yes|)$/i.test((await ask(`${question} [confirm] `))?.trim() ?? 'no');
}

/** A script gives its answer as its next line. */
export async function needYes(context: CommandContext, question: string): Promise<void> {
  const answer = await context.ask(`${question} [yes/no]: `);
  if (/^y(es)?$/i.test(answer?.trim() ?? '')) return;
  const advice = context.interactive ? '' : ` ${question} To agree, give "yes" as the next line.`;
  throw new CommandFailure(`Nothing was changed.${advice}`);
}
