/** The text of `ashlar --help` and `ashlar COMMAND --help`. */
import type { Option, Subcommand } from './subcommand.ts';

function columns(rows: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`);
}

function spelling(name: string, { value }: Option): string {
  return value ? `--${name} ${value}` : `--${name}`;
}

function optionUsage(name: string, option: Option): string {
  const once = spelling(name, option);
  const optional = option.multiple ? `[${once}...]` : `[${once}]`;
  if (!option.required) return optional;
  return option.multiple ? `${once} ${optional}` : once;
}

export function usageOf({ name, options = {}, operands }: Subcommand): string {
  const words = Object.entries(options).map(([option, declaration]) => optionUsage(option, declaration));
  return ['Usage: ashlar', name, ...words, ...(operands ? [operands.usage] : [])].join(' ');
}

export function helpOf(subcommand: Subcommand): string {
  const { summary, details, options = {} } = subcommand;
  const rows = Object.entries(options).map(([name, option]) => [spelling(name, option), option.help] as const);
  return [
    usageOf(subcommand),
    '',
    `${summary}.`,
    ...(details ? [details] : []),
    '',
    'Options:',
    ...columns([...rows, ['-h, --help', 'Print this help']]),
  ].join('\n');
}

export function overviewOf(table: readonly Subcommand[]): string {
  return [
    'Usage: ashlar COMMAND [OPTIONS]',
    '',
    'A firewall appliance: put it between a router and a LAN, and it protects at once.',
    '',
    'Commands:',
    ...columns(table.map(({ name, summary }) => [name, summary])),
    '',
    'Options:',
    ...columns([
      ['-h, --help', "Print this help; after a command, that command's"],
      ['-V, --version', 'Print the version'],
    ]),
  ].join('\n');
}
