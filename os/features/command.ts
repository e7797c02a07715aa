/** How a feature declares an operating command. Help, completion, pipes, `| json` and rights follow from it. */

import type { Configuration, Rename } from '../config/configuration.ts';
import { noSuchEntry } from '../config/editor.ts';
import type { Entry } from '../config/entry.ts';
import type { ValueType } from '../config/grammar.ts';
import type { Reference } from '../config/reference.ts';
import type { Area, Rights } from '../config/rights.ts';
import type { Appliance, Login } from './appliance.ts';

/** Thrown by a command that cannot do its job. The shell prints each line of the message after "% Error:". */
export class CommandFailure extends Error {}

/** The command would lock its user out, and `confirmed` would let it be tried. */
export class LockOutFailure extends CommandFailure {}

export interface CommandContext {
  readonly appliance: Appliance;
  readonly login: Login;
  /** A command leaves out whatever these may not view. */
  readonly rights: Rights;
  /** The running configuration, whole, as the command began. */
  readonly configuration: Configuration;
  /** What committing the user's draft would give. Absent outside `configure`. */
  readonly draft?: Configuration;
  /** The entries that the draft renames. */
  readonly renames?: readonly Rename[];
  /** Aborted by Ctrl-C, the pager's `q` and a lost connection. What a command throws after that is ignored. */
  readonly signal: AbortSignal;
  /** False for a pipe, `ashlar exec` and `ssh host COMMAND`. */
  readonly interactive: boolean;
  /** Lines for people, such as progress or a heading. `| json` leaves them out. */
  print(text: string): Promise<void>;
  /** Prints "% Warning:" and the message. */
  warn(message: string): Promise<void>;
  /** Reads the next line, of a script too. Resolves to nothing at Ctrl-C or the end of input. */
  ask(prompt: string, options?: { readonly secret?: boolean }): Promise<string | undefined>;
  /** The file that came with a command that `takesFile`, from the web pages or the API. It can be read once. */
  readonly file?: AsyncIterable<Uint8Array>;
  /** The entry that an argument names. Fails alike for one that is missing and one that is hidden. */
  find(reference: Reference): Entry;
}

export interface Command<Argument = unknown, Data = unknown> {
  /** Such as `show dhcp leases`. One command's words may begin another's; a keyword then wins over an argument. */
  readonly words: string;
  readonly help: string;
  /** Absent: anybody may. */
  readonly area?: Area;
  /** Absent: `view` for a `show` command, and `edit` for the rest. */
  readonly right?: 'view' | 'edit';
  /** What follows the words. Use `record` for several, and `optional`. */
  readonly argument?: ValueType<Argument>;
  /** What the file is, if it can be given one as `context.file`. */
  readonly takesFile?: string;
  /** It is about a terminal or its modes, so the web pages and the API do not offer it. */
  readonly needsTerminal?: boolean;
  /** An abbreviation that also fits another command means the other, as `conf` means `configure`. */
  readonly givesWay?: boolean;
  /** When interrupted it returns at once, and what it has so far is still shown. */
  readonly sumsUp?: boolean;
  /** The line stays out of the history. */
  readonly secret?: boolean;
  /** Refused inside `configure`, as it replaces the configuration or the user that the draft rests on. */
  readonly notWhileConfiguring?: boolean;
  /**
   * Returns what `| json` prints, or nothing. An async generator streams instead: each item is rendered as it comes,
   * or printed as one line of JSON.
   */
  run(context: CommandContext, argument: Argument): Data | Promise<Data> | AsyncIterable<Data>;
  /** The data for people, as one text or as lines. The shell escapes control characters. */
  render?(data: Data, context: CommandContext): string | Iterable<string>;
}

/** Infers the types of the argument and the data. */
export function command<Argument = undefined, Data = void>(declaration: Command<Argument, Data>): Command {
  return declaration as Command;
}

/** Resolves as the work does, or to nothing as soon as the signal aborts. */
export function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const stop = () => resolve(undefined);
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
  });
}

/** Fails alike for an entry that is missing and one that is hidden. */
export function finderIn(configuration: Configuration, rights: Rights): (reference: Reference) => Entry {
  return (reference) => {
    const entry = configuration.resolve(reference);
    if (entry && rights.mayView(entry)) return entry;
    throw new CommandFailure(noSuchEntry(reference.kind, reference.name));
  };
}

export function rightFor({ words, right }: Command): 'view' | 'edit' {
  return right ?? (words.startsWith('show ') ? 'view' : 'edit');
}

export function mayRun(command: Command, rights: Rights): boolean {
  if (command.area === undefined) return true;
  return rightFor(command) === 'view' ? rights.mayViewArea(command.area) : rights.mayEditArea(command.area);
}
