#!/usr/bin/env node
/** The `ashlar` command. To add a subcommand, declare it in subcommands.ts. */
import manifest from '../../../package.json' with { type: 'json' };
import { asksForHelp, findSubcommand, readArguments } from './arguments.ts';
import { helpOf, overviewOf, usageOf } from './help.ts';
import { type Subcommand, UsageError } from './subcommand.ts';
import { SUBCOMMANDS } from './subcommands.ts';

let running: Subcommand | undefined;

function print(text: string): number {
  process.stdout.write(`${text}\n`);
  return 0;
}

async function dispatch([name, ...args]: readonly string[]): Promise<number> {
  if (name === undefined) {
    process.stderr.write(`${overviewOf(SUBCOMMANDS)}\n`);
    return 2;
  }
  if (['--version', '-V', 'version'].includes(name)) return print(`ashlar ${manifest.version}`);
  if (['--help', '-h', 'help'].includes(name)) {
    return print(args.length > 0 ? helpOf(findSubcommand(SUBCOMMANDS, args[0])) : overviewOf(SUBCOMMANDS));
  }
  running = findSubcommand(SUBCOMMANDS, name);
  if (asksForHelp(running, args)) return print(helpOf(running));
  const invocation = readArguments(running, args);
  const { main } = await running.load();
  return main(invocation);
}

function report(error: unknown): number {
  process.stderr.write(`ashlar: ${error instanceof Error ? error.message : error}\n`);
  if (!(error instanceof UsageError)) return 1;
  process.stderr.write(running ? `${usageOf(running)}\n` : 'The commands are listed by: ashlar --help\n');
  return 2;
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (running?.outlivesOutput) return;
  // A reader that has seen enough, such as `head`, is no fault.
  process.exit(error.code === 'EPIPE' ? process.exitCode : report(`cannot write the output: ${error.message}`));
});
// There is nowhere left to report this.
process.stderr.on('error', () => {});

dispatch(process.argv.slice(2))
  .catch(report)
  .then((status) => {
    process.exitCode = status;
  });
