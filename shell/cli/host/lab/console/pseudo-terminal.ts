/** node-pty is optional, as it compiles at install. Without it, util-linux's `script` makes the terminal. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';

export interface PseudoTerminal {
  write(keys: string): void;
  resize(columns: number, rows: number): void;
  onData(listener: (text: string) => void): void;
  onExit(listener: () => void): void;
}

interface Settings {
  readonly cols: number;
  readonly rows: number;
  readonly env: NodeJS.ProcessEnv;
}

const nodePty = await import('node-pty').catch(() => undefined);

function quoted(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** It keeps the size that it starts with. */
async function underScript(words: readonly string[], { cols, rows, env }: Settings): Promise<PseudoTerminal> {
  const line = `stty cols ${cols} rows ${rows}; exec ${words.map(quoted).join(' ')}`;
  // `script` gives the line to $SHELL, which might quote differently.
  const child = spawn('script', ['--quiet', '--command', line, '/dev/null'], {
    env: { ...env, SHELL: '/bin/sh' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  await once(child, 'spawn').catch(() => {
    throw new Error('This needs the program "script". On Debian or Ubuntu: sudo apt-get install bsdutils');
  });
  child.stdin.on('error', () => {});
  return {
    write: (keys) => child.stdin.write(keys),
    resize() {},
    onData: (listener) => child.stdout.setEncoding('utf8').on('data', listener),
    onExit: (listener) => child.on('close', listener),
  };
}

export async function openPseudoTerminal(program: string, args: string[], settings: Settings): Promise<PseudoTerminal> {
  return nodePty ? nodePty.spawn(program, args, settings) : underScript([program, ...args], settings);
}
