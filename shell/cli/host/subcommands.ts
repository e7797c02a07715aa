/** The subcommands of `ashlar`. Parsing, help, errors and completion all come from this table. */
import type { Subcommand } from './subcommand.ts';

export const SUBCOMMANDS: readonly Subcommand[] = [
  {
    name: 'completion',
    summary: 'Print a script that lets bash, zsh or fish complete ashlar commands',
    details: 'For example, put this in ~/.bashrc: source <(ashlar completion bash)',
    operands: { usage: 'bash|zsh|fish', least: 1, most: Infinity, choices: () => ['bash', 'zsh', 'fish'] },
    load: () => import('./completion.ts'),
  },
];
