/** Checks a command line against the table of subcommands. */
import { parseArgs } from 'node:util';
import { closestWord, didYouMean } from '../../../os/config/suggestion.ts';
import { type Invocation, type Subcommand, UsageError } from './subcommand.ts';

function hint(word: string, known: readonly string[]): string {
  return didYouMean(closestWord(word, known) ?? known.find((name) => name.startsWith(word.toLowerCase())));
}

export function findSubcommand(table: readonly Subcommand[], name: string): Subcommand {
  const found = table.find((subcommand) => subcommand.name === name);
  if (found) return found;
  const known = [...table.map((subcommand) => subcommand.name), '--help', '--version'];
  throw new UsageError(`${JSON.stringify(name)} is not a command.${hint(name, known)}`);
}

function tokensOf({ options = {} }: Subcommand, args: readonly string[]) {
  const types = Object.entries(options).map(([name, { value }]) => [name, { type: value ? 'string' : 'boolean' }]);
  return parseArgs({ args: [...args], options: Object.fromEntries(types), strict: false, tokens: true }).tokens;
}

export function asksForHelp(subcommand: Subcommand, args: readonly string[]): boolean {
  return tokensOf(subcommand, args).some(
    (token) => token.kind === 'option' && ['--help', '-h'].includes(token.rawName),
  );
}

function readOptions(subcommand: Subcommand, tokens: ReturnType<typeof tokensOf>): Invocation['options'] {
  const declared = new Map(Object.entries(subcommand.options ?? {}));
  const options: Record<string, string | true | string[]> = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    const option = declared.get(name);
    if (!option) {
      const known = [...declared.keys(), 'help'].map((each) => `--${each}`);
      throw new UsageError(`${JSON.stringify(rawName)} is not an option of ${subcommand.name}.${hint(rawName, known)}`);
    }
    if (!option.value && value !== undefined) throw new UsageError(`${rawName} takes no value.`);
    if (option.value && (!value || (!inlineValue && value.startsWith('--')))) {
      throw new UsageError(`${rawName} needs a value: ${rawName} ${option.value}`);
    }
    if (option.multiple) options[name] = [...((options[name] as string[]) ?? []), value as string];
    else if (option.value && name in options) throw new UsageError(`${rawName} may be given only once.`);
    else options[name] = value ?? true;
  }
  const missing = [...declared].filter(([name, { required }]) => required && !(name in options));
  if (missing.length === 0) return options;
  throw new UsageError(
    `${subcommand.name} needs ${missing.map(([name, { value }]) => `--${name} ${value}`).join(', ')}.`,
  );
}

export function readArguments(subcommand: Subcommand, args: readonly string[]): Invocation {
  const tokens = tokensOf(subcommand, args);
  const options = readOptions(subcommand, tokens);
  const operands = tokens.flatMap((token) => (token.kind === 'positional' ? [token.value] : []));
  const { usage, least = 0, most = 0 } = subcommand.operands ?? {};
  if (operands.length < least) throw new UsageError(`${subcommand.name} needs ${usage}.`);
  if (operands.length > most)
    throw new UsageError(`${subcommand.name} did not expect ${JSON.stringify(operands[most])}.`);
  return { options, operands };
}
