/** Reads and runs operating commands. */
import { KeywordSearch, KeywordTree } from '../../os/config/keyword-tree.ts';
import { plainText } from '../../os/config/plain-text.ts';
import type { Rights } from '../../os/config/rights.ts';
import { Fault, Scanner } from '../../os/config/scanner.ts';
import type { Schema } from '../../os/config/schema.ts';
import { type Command, CommandFailure, finderIn, mayRun, untilAborted } from '../../os/features/command.ts';
import type { Attempt } from './help.ts';
import { Output } from './output.ts';
import { findPipe, type Pipeline, readPipeline } from './pipes.ts';
import { DONE, type Verdict } from './session.ts';
import { LEADING_WORDS, type Shell, type ShellContext } from './shell-commands.ts';

interface Call {
  readonly command: Command;
  readonly argument: unknown;
  readonly pipeline: Pipeline;
}

/** The command is known once its words have been read, even if the rest is at fault. */
type Reading = Attempt & { readonly command?: Command; readonly call?: Call };

function isStream(data: unknown): data is AsyncIterable<unknown> {
  return typeof data === 'object' && data !== null && Symbol.asyncIterator in data;
}

export class OperatingCommands {
  readonly #tree: KeywordTree<Command>;

  constructor(commands: readonly Command[], schema: Schema) {
    this.#tree = KeywordTree.of(commands, ({ words }) => words, { ...schema.leadingWords, ...LEADING_WORDS });
  }

  startsWith(word: string): boolean {
    return (this.#tree.children.get(word.toLowerCase())?.leaves().length ?? 0) > 0;
  }

  /** Reads the command that starts at `from`. */
  read(line: string, from: number, rights: Rights): Reading {
    const pipeAt = findPipe(line);
    let scanner = new Scanner(line.slice(0, pipeAt), true);
    let command: Command | undefined;
    try {
      scanner.moveTo(Math.min(from, pipeAt));
      command = new KeywordSearch<Command>(scanner, (one) => mayRun(one, rights)).find([[this.#tree]], 'a command');
      if (!mayRun(command, rights)) return { scanner, command };
      const argument = command.argument?.read(scanner);
      scanner.finish();
      if (command.render) scanner.expectWords({ '|': 'Filter the output, or give it as JSON' });
      if (pipeAt < line.length) scanner = new Scanner(line, true);
      scanner.moveTo(pipeAt);
      return {
        scanner,
        command,
        call: { command, argument, pipeline: readPipeline(scanner, command.render !== undefined) },
      };
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      return { scanner, command, fault };
    }
  }

  async run(line: string, from: number, shell: Shell): Promise<Verdict> {
    const { session } = shell;
    const { command, call, fault } = this.read(line, from, session.rights);
    let verdict: Verdict;
    if (fault) verdict = await session.reject(line, fault, command?.secret ? `${command.words} ...` : line);
    else if (!call) verdict = await session.fail(`You may not run "${command?.words}".`);
    else if (call.command.notWhileConfiguring && shell.draft) {
      verdict = await session.fail(`Leave configuration mode before "${call.command.words}", with "end" or "abort".`);
    } else verdict = await attempt(call, shell);
    return { ...verdict, secret: command?.secret };
  }
}

async function attempt(call: Call, shell: Shell): Promise<Verdict> {
  const { session } = shell;
  const { signal } = session;
  try {
    if (call.command.sumsUp) await perform(call, shell, new Output(session, call.pipeline.stages));
    else await untilAborted(perform(call, shell, new Output(session, call.pipeline.stages, signal)), signal);
    return DONE;
  } catch (error) {
    if (signal.aborted) return DONE;
    return session.fail(...describeFailure(call.command, error));
  }
}

export function describeFailure({ words }: Command, error: unknown): string[] {
  if (error instanceof CommandFailure) return error.message.split('\n');
  return [`"${words}" failed: ${error instanceof Error ? error.message : error}`];
}

/** Runs the command, and gives its result or the items of its stream. */
export async function* resultsOf(command: Command, argument: unknown, context: ShellContext) {
  const result = await command.run(context, argument);
  if (!isStream(result)) {
    if (result !== undefined) yield { data: result, isItem: false };
    return;
  }
  for await (const data of result) {
    if (context.signal.aborted && !command.sumsUp) return;
    if (data !== undefined) yield { data, isItem: true };
  }
}

async function perform({ command, argument, pipeline }: Call, shell: Shell, output: Output): Promise<void> {
  const context = contextOf(shell, pipeline.json ? undefined : output);
  for await (const { data, isItem } of resultsOf(command, argument, context)) {
    const text = pipeline.json ? JSON.stringify(data, undefined, isItem ? 0 : 2) : command.render?.(data, context);
    if (text) await output.write(text);
  }
  await output.end();
}

export function contextOf(shell: Shell, forPeople?: Output): ShellContext {
  const { appliance, login, rights, screen, signal } = shell.session;
  const configuration = appliance.configuration();
  return {
    shell,
    appliance,
    login,
    rights,
    configuration,
    signal,
    get draft() {
      return shell.draft?.editor.result;
    },
    get renames() {
      return shell.draft?.editor.renames;
    },
    interactive: screen.interactive,
    print: async (text) => forPeople?.write(text),
    warn: (message) => shell.session.warn(signal.aborted ? [] : [message]),
    ask: async (prompt, options) => (signal.aborted ? undefined : screen.ask(plainText(prompt), options)),
    find: finderIn(configuration, rights),
  };
}
