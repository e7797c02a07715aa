/** `ashlar exec`. Scripts call it in loops, so it loads little. */
import { linesIn } from '../lines.ts';
import { Script } from '../script.ts';
import { runLocally } from './local-login.ts';
import type { Invocation } from './subcommand.ts';

export function main({ options, operands }: Invocation<{ state: string }>): Promise<number> {
  return runLocally(options.state, new Script({ lines: linesIn(operands), output: process.stdout }));
}
