/** How a subcommand of `ashlar` is declared and called. */

export interface Option {
  readonly help: string;
  /** The value's name in the help, such as DIR. A switch has none. */
  readonly value?: string;
  readonly required?: boolean;
  /** May be given several times; its value is then a list. */
  readonly multiple?: boolean;
}

export interface Operands {
  /** As in the usage line, such as "FILE" or "[EXAMPLE]". */
  readonly usage: string;
  readonly least: number;
  readonly most: number;
  /** For completion. Without it, the user's shell offers file names. */
  readonly choices?: () => readonly string[] | Promise<readonly string[]>;
}

/** A command line that has passed the checks of its declaration. */
export interface Invocation<Options = Record<string, unknown>> {
  /** By long name: true for a switch, a string, or a list of strings. Absent when not given. */
  readonly options: Options;
  readonly operands: readonly string[];
}

/** Gives the exit status. An error that it throws is printed as `ashlar: MESSAGE`, with status 1. */
// biome-ignore lint/suspicious/noExplicitAny: each subcommand names the options that its declaration guarantees.
export type Main = (invocation: Invocation<any>) => number | Promise<number>;

export interface Subcommand {
  readonly name: string;
  readonly summary: string;
  /** More for `ashlar NAME --help`. */
  readonly details?: string;
  readonly options?: Readonly<Record<string, Option>>;
  readonly operands?: Operands;
  /** The subcommand carries on when nobody reads its output, as a daemon must. Others end quietly. */
  readonly outlivesOutput?: boolean;
  /** Imported only when it runs, so that no subcommand pays for another's start-up. */
  readonly load: () => Promise<{ readonly main: Main }>;
}

/** A fault in the command line: printed with a pointer to the help, with status 2. */
export class UsageError extends Error {}
