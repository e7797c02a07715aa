/** `ashlar shell`: the shell on this terminal, or a script from a pipe. */
import { linesOf } from '../lines.ts';
import { Script } from '../script.ts';
import { Terminal } from '../terminal.ts';
import { Wire } from '../wire.ts';
import { runLocally } from './local-login.ts';
import type { Invocation } from './subcommand.ts';

const { stdin, stdout } = process;

function takeTerminal(): Terminal {
  stdin.setRawMode(true);
  // Raw mode leaves the kernel turning LF into CR LF.
  const wire = new Wire(stdin, stdout, { encode: (text) => text });
  const measure = () => wire.resize(stdout.columns, stdout.rows);
  measure();
  stdout.on('resize', measure);
  wire.type = process.env.TERM;
  stdin.once('end', () => wire.lose());
  return new Terminal(wire, { paging: stdout.isTTY === true });
}

export async function main({ options }: Invocation<{ state: string }>): Promise<number> {
  try {
    const session = stdin.isTTY ? takeTerminal() : new Script({ lines: linesOf(stdin), output: stdout });
    return await runLocally(options.state, session);
  } finally {
    if (stdin.isTTY && stdin.readable) stdin.setRawMode(false);
    stdin.destroy();
  }
}
