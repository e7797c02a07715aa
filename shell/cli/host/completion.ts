/** `ashlar completion`: prints the script for a shell, and answers that script's questions. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import tabtab from 'tabtab';
import { type Invocation, UsageError } from './subcommand.ts';
import { SUBCOMMANDS } from './subcommands.ts';

const SHELLS = ['bash', 'zsh', 'fish'];

/** tabtab's own script for fish evaluates the line that is being typed, and offers no file names. */
const FISH_TEMPLATE = `function _{pkgname}_completion
  set -l line (commandline --cut-at-cursor --current-process)
  set -l point (string length -- "$line")
  set -l choices (COMP_CWORD=1 COMP_LINE="$line" COMP_POINT=$point {completer} completion fish)
  string join \\n -- $choices
  set -q choices[1]; or __fish_complete_path (commandline --cut-at-cursor --current-token)
end
complete --command {pkgname} --no-files --arguments '(_{pkgname}_completion)'
`;

async function candidates(line: string): Promise<{ name: string; description?: string }[]> {
  const [, ...words] = line.trimStart().split(/\s+/);
  if (words.length <= 1 || words[0] === 'help') {
    const commands = SUBCOMMANDS.map(({ name, summary }) => ({ name, description: summary }));
    return [...commands, { name: '--help' }, { name: '--version' }];
  }
  const { options = {}, operands } = SUBCOMMANDS.find(({ name }) => name === words[0]) ?? {};
  const [previous, last] = words.slice(-2);
  // With nothing offered, the user's shell completes file names.
  if (previous.startsWith('--') && options[previous.slice(2)]?.value) return [];
  if (operands && !last.startsWith('-')) return ((await operands.choices?.()) ?? []).map((name) => ({ name }));
  const unused = Object.entries(options).filter(([name, { multiple }]) => multiple || !words.includes(`--${name}`));
  return [...unused.map(([name, { help }]) => ({ name: `--${name}`, description: help })), { name: '--help' }];
}

function templateFor(shell: string): string {
  if (shell === 'fish') return FISH_TEMPLATE;
  const template = readFileSync(createRequire(import.meta.url).resolve(`tabtab/lib/scripts/${shell}.sh`), 'utf8');
  return template.replace("_describe 'values' reply", '$& || _files');
}

/** tabtab's own installer would edit the user's start-up files. */
function scriptFor(shell: string): string {
  if (!SHELLS.includes(shell)) throw new UsageError(`${JSON.stringify(shell)} is not one of ${SHELLS.join(', ')}.`);
  // tabtab formats its answers for $SHELL, which need not be the shell that is asking.
  return templateFor(shell).replaceAll('{pkgname}', 'ashlar').replaceAll('{completer}', `SHELL=${shell} ashlar`);
}

export async function main({ operands }: Invocation): Promise<number> {
  const { complete, partial } = tabtab.parseEnv(process.env);
  if (!complete) {
    process.stdout.write(scriptFor(operands[0]));
    return 0;
  }
  // tabtab filters by the line's last word, wherever the cursor is.
  process.env.COMP_LINE = partial;
  tabtab.log(await candidates(partial));
  return 0;
}
