/** The lab's prompt. */
import type Vorpal from 'vorpal';
import type { Example, Lab } from '../lab.ts';
import { type ConsoleCommand, consoleCommands } from './commands.ts';
import { CTRL_C, CTRL_D, Keyboard } from './keyboard.ts';

const CLEAR_LINE = '\x05\x15';

function welcome({ suggestions }: Example): string {
  const width = Math.max(...suggestions.map(([line]) => line.length));
  const lines = suggestions.map(([line, point]) => `  ${line.padEnd(width)}   ${point}`);
  const closing = '"help" lists every command. "exit" or Ctrl-C ends the lab, and removes all of it.';
  return ['All of this is real, and cut off from your own network. Try:', '', ...lines, '', closing, ''].join('\n');
}

function declare(vorpal: Vorpal, { usage, help, choices = [], run }: ConsoleCommand): void {
  vorpal
    .command(usage, help)
    .autocomplete(choices)
    .action(async ({ typed }) => {
      try {
        await run(typed.split(/\s+/).filter(Boolean), typed);
      } catch (error) {
        console.log((error as Error).message);
      }
    });
}

/**
 * vorpal's parser would take a host's command apart: `|`, quotes, options, `007` and `a=b` all change, and the word
 * "undefined" makes it throw. So it is shown only the command's name, and the rest goes to the action as typed.
 */
function keepLinesWhole(vorpal: Vorpal, afterEach: () => void): void {
  const exec = vorpal.exec.bind(vorpal);
  const remember = vorpal.session.history.bind(vorpal.session);
  vorpal.session.history = () => {};
  vorpal.exec = (line, ...rest) => {
    remember(line);
    const finish = () => {
      (rest[0] as () => void)();
      afterEach();
    };
    const [word, typed = ''] = line.split(/\s+(.*)/);
    const name = word
      .toLowerCase()
      .replace(/^\?$/, 'help')
      .replace(/^quit$/, 'exit');
    if (vorpal.find(name))
      return exec(name === 'help' && vorpal.find(typed) ? `help ${typed}` : name, { typed }, finish);
    console.log(`There is no command ${JSON.stringify(word)}. Try "help", or "on pc COMMAND" for a program.`);
    finish();
  };
}

function clearLine(keyboard: Keyboard, vorpal: Vorpal): void {
  // On a dumb terminal, Node's readline takes editing keys for text.
  if (process.env.TERM === 'dumb') vorpal.ui.input('');
  else keyboard.standIn.write(CLEAR_LINE);
}

/** Hands keys to the prompt up to the end of one line. */
function readLine(keyboard: Keyboard, vorpal: Vorpal, leave: () => void): void {
  const read = (keys: string): string => {
    const isEmpty = vorpal.ui.input() === '';
    const [, text, stop = '', rest] = keys.match(`^([^\r\n${CTRL_C}${CTRL_D}]*)(\r\n|[^])?([^]*)`) as string[];
    keyboard.standIn.write(text);
    if (stop === '') return '';
    if (stop !== CTRL_C && stop !== CTRL_D) {
      keyboard.handTo(undefined);
      keyboard.standIn.write('\r');
      return rest;
    }
    if (isEmpty && text === '') {
      console.log();
      leave();
    } else if (stop === CTRL_C) clearLine(keyboard, vorpal);
    return rest && read(rest);
  };
  // The prompt starts to listen a moment after it is asked for.
  setImmediate(() => keyboard.handTo(read, { typedAhead: true }));
}

/** Resolves when the user leaves. */
export async function runConsole(lab: Lab, example: Example): Promise<void> {
  let leave = () => {};
  const left = new Promise<void>((resolve) => {
    leave = resolve;
  });
  const keyboard = new Keyboard(leave);
  const vorpal = new (await import('vorpal')).default();
  const nextLine = () => readLine(keyboard, vorpal, leave);
  const exit = () => new Promise<void>(() => leave());
  vorpal.find('exit')?.remove();
  for (const command of consoleCommands(lab, example, keyboard)) declare(vorpal, command);
  declare(vorpal, { usage: 'exit', help: 'End the lab, and remove all of it.', run: exit });
  keepLinesWhole(vorpal, nextLine);
  // vorpal runs nothing for these two, and prompts again.
  vorpal.on('client_prompt_submit', (line) => ['', 'undefined'].includes(line) && nextLine());
  console.log(welcome(example));
  // Signals are seen to by the lab's main.
  vorpal
    .sigint(() => {})
    .delimiter('lab>')
    .show();
  nextLine();
  await left;
}
