/** The words of configuration mode that are about the draft or the mode, not about a setting. */
import { choice, record, type ValueType } from '../../os/config/grammar.ts';
import type { Verb } from '../../os/config/statement.ts';
import { mannerClauses } from '../../os/features/upkeep/manner.ts';

export interface ShellVerb extends Verb {
  readonly argument?: ValueType<unknown>;
}

const commitArgument = record({}, mannerClauses);

const discardArgument = choice({
  rejected: 'Forget the rejected lines',
  conflicts: 'Give up your changes to entries that another user has changed',
});

export const VERBS = {
  end: { keyword: 'end', help: 'Commit, and leave configuration mode', everywhere: true },
  exit: { keyword: 'exit', help: 'Leave this entry; at the top, the same as "end"', everywhere: true },
  do: { keyword: 'do', help: 'Run an operating command', everywhere: true },
  commit: { keyword: 'commit', help: 'Check, apply and store the draft', everywhere: true, argument: commitArgument },
  abort: { keyword: 'abort', help: 'Discard the draft, and leave configuration mode', everywhere: true },
  discard: { keyword: 'discard', help: 'Drop what stands in the way of a commit', argument: discardArgument },
} satisfies Record<string, ShellVerb>;

/** Operating commands that need no `do`. */
export const OPERATING_VERBS: readonly Verb[] = [
  { keyword: 'show', help: 'Show the draft ("show diff") or anything else' },
  { keyword: 'confirm', help: 'Keep a "commit confirmed"', givesWay: true },
  { keyword: 'configure', help: 'Does nothing here' },
];
