/** The operating commands that are about the shell itself and the configuration's text. */
import { differenceLines, differences } from '../../os/config/diff.ts';
import { configurationData, configurationLines, TITLE } from '../../os/config/printer.ts';
import { integer, printSpan, spansOf } from '../../os/config/values/numbers.ts';
import { printDuration } from '../../os/config/values/quantities.ts';
import { type Command, type CommandContext, CommandFailure, command } from '../../os/features/command.ts';
import { facts } from '../../os/features/layout.ts';
import type { Draft } from './draft.ts';
import type { Session } from './session.ts';

export interface Shell {
  readonly session: Session;
  /** Present while configuring. */
  readonly draft: Draft | undefined;
  configure(confirmWithinMs?: number): void;
}

export interface ShellContext extends CommandContext {
  readonly shell: Shell;
}

function shellOf(context: CommandContext): Shell {
  return (context as ShellContext).shell;
}

export const LEADING_WORDS = {
  show: 'Show the configuration or the state',
  clear: 'Forget or end something',
  terminal: "This login's terminal",
  copy: 'Accepted for automation',
  'copy running-config': 'Accepted for automation',
  'configure revert': 'Undo a commit that awaits "confirm"',
  'configure terminal revert': 'Undo the commit unless it is confirmed',
};

const MAY_NOT_EDIT = 'You may not edit anything. Use "login" to become another user.';

function configure(context: CommandContext, minutes?: number): void {
  const shell = shellOf(context);
  if (context.rights.edit.size === 0)
    throw new CommandFailure(shell.session.disabled ? 'Type "enable" first.' : MAY_NOT_EDIT);
  shell.configure(minutes && minutes * 60_000);
}

const modes = [
  command({ words: 'configure', help: 'Change the configuration', run: configure }),
  command({ words: 'configure terminal', help: 'Change the configuration', run: configure }),
  command({
    words: 'configure terminal revert timer',
    help: 'Configure, and commit as "commit confirmed" does',
    argument: integer(1, 1440, 'Minutes'),
    run: configure,
  }),
  command({
    words: 'enable',
    help: 'Take back the right to edit, after "disable"',
    run(context) {
      shellOf(context).session.disabled = false;
      if (context.login.rights().edit.size === 0) throw new CommandFailure(MAY_NOT_EDIT);
    },
  }),
  command({
    words: 'disable',
    help: 'Only view, until "enable"',
    notWhileConfiguring: true,
    run(context) {
      shellOf(context).session.disabled = true;
    },
  }),
  ...['exit', 'logout', 'quit'].map((words) =>
    command({
      words,
      help: 'Log out',
      notWhileConfiguring: true,
      run(context) {
        shellOf(context).session.ended = true;
      },
    }),
  ),
  command({
    words: 'help',
    help: 'How to find your way',
    run: ({ print }) =>
      print(
        'Type "?" anywhere to see what may follow, and Tab to complete a word. Keywords may be cut short.\n' +
          '"show running-config" prints the configuration. "configure terminal" changes it, and "end" applies the change.',
      ),
  }),
];

const terminal = [
  command({
    words: 'terminal length',
    help: 'Lines on a page; 0 turns paging off',
    argument: integer(0, 10_000, 'Lines'),
    run(context, lines) {
      shellOf(context).session.pageLines = lines;
    },
  }),
  command({
    words: 'terminal width',
    help: 'Columns on a line; 0 for no limit',
    argument: integer(0, 10_000, 'Columns'),
    run(context, columns) {
      shellOf(context).session.width = columns;
    },
  }),
];

/** Oxidized drops the first three lines, and takes any change in the rest for a change of configuration. */
const HEADING = [TITLE, '! Save these lines as a file. "restore" brings them back.', '!'];

const printing = (words: string, help: string, withDefaults = false) =>
  command({
    words,
    help,
    run: ({ configuration, rights }) => ({ toJSON: () => configurationData(configuration, rights, withDefaults) }),
    *render(_, { configuration, rights }) {
      yield* HEADING;
      yield* configurationLines(configuration, rights, withDefaults);
    },
  });

const printLevels = (levels: readonly number[]) =>
  spansOf(levels)
    .map((span) => printSpan(span))
    .join(',') || 'none';

export const REPORTS = [
  printing('show running-config', 'The configuration, as the lines that would make it'),
  printing('show running-config all', 'The configuration, with the settings that are at their defaults', true),
  command({
    words: 'show diff',
    help: 'What the draft would change',
    run(context) {
      const editor = shellOf(context).draft?.editor;
      return editor ? differences(editor.base, editor.result, context.rights, editor.renames) : [];
    },
    render: (found, { configuration }) => differenceLines(found, configuration),
  }),
  command({
    words: 'show privilege',
    help: 'Who you are, and your rights',
    run: ({ login, rights }) => ({
      user: login.user,
      view: [...rights.view].sort(),
      edit: [...rights.edit].sort(),
      privilege: rights.edit.size > 0 ? 15 : 1,
    }),
    render: ({ user, view, edit, privilege }) => [
      ...facts({ User: user, 'May view': printLevels(view), 'May edit': printLevels(edit) }),
      `Current privilege level is ${privilege}`,
    ],
  }),
];

async function save(context: CommandContext): Promise<void> {
  if (context.appliance.history.undoInMs !== undefined)
    await context.warn('The last commit is still waiting for "confirm".');
  if (shellOf(context).draft?.isEmpty === false) await context.warn('The draft is not saved until it is committed.');
  await context.print('[OK]');
}

const forAutomation = [
  ...['write', 'write memory', 'copy running-config startup-config'].map((words) =>
    command({ words, help: 'Does nothing: every commit is saved', run: save }),
  ),
  printing('write terminal', 'The same as "show running-config"'),
  // Ansible asks these two before a confirmed commit, and looks for the exact words below.
  command({
    words: 'show archive',
    help: 'Accepted for automation',
    run: () => ({ enabled: true }),
    render: () => 'Every commit is kept. See "show revisions".',
  }),
  command({
    words: 'show archive config rollback timer',
    help: 'Whether a commit is waiting for "confirm"',
    run: ({ appliance }) => ({ undoInMs: appliance.history.undoInMs ?? null }),
    render: ({ undoInMs }) =>
      undoInMs === null
        ? '%No Rollback Confirmed Change pending'
        : `The last commit will be undone in ${printDuration(Math.ceil(undoInMs / 1000) * 1000)}.`,
  }),
];

/** The features' commands, and the shell's own. */
export function withShellCommands(commands: readonly Command[]): Command[] {
  const confirm = commands.filter(({ words }) => words === 'confirm');
  const aliases = confirm.map((original) => ({
    ...original,
    words: 'configure confirm',
    help: 'The same as "confirm"',
  }));
  return [...commands, ...aliases, ...modes, ...terminal, ...REPORTS, ...forAutomation];
}
