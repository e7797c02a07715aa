/** Runs a program in a lab host, on a terminal of its own that is shown on the user's. */
import type { Host } from '../network/host.ts';
import { type Command, environment, wordsOf } from '../network/program.ts';
import { CTRL_C, type Keyboard } from './keyboard.ts';
import { openPseudoTerminal } from './pseudo-terminal.ts';

/**
 * Which keys a program gets. One that reads `none` can still be interrupted; lines typed meanwhile are the console's
 * next commands. With `new`, so is the rest of a paste. With `all`, the rest of a paste is the program's.
 */
export type Keys = 'none' | 'new' | 'all';

function environmentOn(host: Host): NodeJS.ProcessEnv {
  const withoutProxies = Object.entries(environment).filter(([name]) => !/_proxy$/i.test(name));
  return { ...Object.fromEntries(withoutProxies), PS1: `${host.name}# `, HISTFILE: '' };
}

export async function runOnTerminal(keyboard: Keyboard, host: Host, command: Command, keys: Keys): Promise<void> {
  const { stdout } = process;
  // Ctrl-C is for the program, which may have last words. It would also end nsenter, and with that the terminal.
  const words = ['--ignore-signal=INT', ...host.commandLine(['env', '--default-signal=INT', ...wordsOf(command)])];
  const size = () => ({ cols: stdout.columns || 80, rows: stdout.rows || 24 });
  const terminal = await openPseudoTerminal('env', words, { ...size(), env: environmentOn(host) });
  const resize = () => terminal.resize(size().cols, size().rows);
  let endsLine = true;
  terminal.onData((text) => {
    stdout.write(text);
    endsLine = text.endsWith('\n');
  });
  stdout.on('resize', resize);
  const read = (typed: string) => {
    if (typed.includes(CTRL_C)) keyboard.forgetTypedAhead();
    else if (keys === 'none') return typed;
    terminal.write(keys === 'none' ? CTRL_C : typed);
    return '';
  };
  keyboard.handTo(read, { typedAhead: keys === 'all' });
  await new Promise<void>((resolve) => terminal.onExit(() => resolve()));
  keyboard.handTo(undefined);
  stdout.off('resize', resize);
  if (!endsLine) stdout.write('\n');
}
