/** The command reference, in Markdown, from the declarations that the shell itself reads. */
import { hasNames, type Kind, type Setting } from '../../os/config/declaration.ts';
import { description, level } from '../../os/config/entry.ts';
import { isList, joinWords } from '../../os/config/grammar.ts';
import { valueLines } from '../../os/config/printer.ts';
import type { Schema } from '../../os/config/schema.ts';
import { NO, RENAME } from '../../os/config/statement.ts';
import { type Command, rightFor } from '../../os/features/command.ts';
import { FILTERS, JSON_PIPE, MOST_PIPES } from './pipes.ts';
import { withShellCommands } from './shell-commands.ts';
import { type ShellVerb, VERBS } from './verbs.ts';

export function code(...words: readonly (string | undefined)[]): string {
  return `\`${joinWords(words.map((word) => word ?? ''))}\``;
}

export function markdownTable(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [line(headings), `${'|---'.repeat(headings.length)}|`, ...rows.map(line)].join('\n');
}

function defaultOf(setting: Setting): string {
  if (setting.required) return 'required';
  if (setting.default === undefined || setting.repeatable) return '';
  if (setting.default === setting.off) return 'off';
  if (isList(setting.type) && !setting.type.empty && (setting.default as unknown[]).length === 0) return '';
  const written = valueLines(setting, setting.default)[0].slice(setting.keyword.length + 1);
  return written === '' ? 'on' : code(written);
}

function settingRow(setting: Setting): string[] {
  const notes = [setting.repeatable && 'repeatable', setting.secret && 'secret'].filter(Boolean).join(', ');
  const usage = code(
    setting.off === undefined || setting.off === setting.default ? '' : '[no]',
    setting.keyword,
    setting.type.syntax,
  );
  return [usage, notes ? `${setting.help} (${notes})` : setting.help, defaultOf(setting)];
}

function kindSection(kind: Kind, schema: Schema): string[] {
  const opening = code(
    kind.keyword,
    hasNames(kind) ? 'NAME' : '',
    kind.form === 'ordered' ? '[before|after OTHER]' : '',
  );
  const builtIn = kind.builtIn?.map(
    ({ name, lines }) => code(name) + (lines ? ` (${lines.map((one) => code(one)).join(', ')})` : ''),
  );
  const own = schema.settingsOf(kind).filter((setting) => setting !== description && setting !== level);
  return [
    `### ${kind.keyword}`,
    `${opening}: ${kind.help}. Area: ${code(kind.area)}.${builtIn ? ` Built in: ${builtIn.join(', ')}.` : ''}`,
    markdownTable(['Setting', 'Meaning', 'Default'], own.map(settingRow)),
  ];
}

function commandRow(command: Command): string[] {
  const needs = command.area ? `${rightFor(command)} ${code(command.area)}` : '';
  return [code(command.words, command.argument?.syntax), command.help, needs];
}

const verbRow = (verb: ShellVerb, syntax = verb.argument?.syntax) => [code(verb.keyword, syntax), verb.help];

/** Headings, paragraphs and tables, in order. */
export function shellReference(schema: Schema, commands: readonly Command[]): string[] {
  const operating = withShellCommands(commands).sort((a, b) => (a.words < b.words ? -1 : 1));
  const pipes = Object.entries({ ...FILTERS, ...JSON_PIPE });
  const patternOf = (word: string) => ({ json: '', count: '[PATTERN]' })[word] ?? 'PATTERN';
  const verbs = Object.values(VERBS).map((verb) => verbRow(verb, verb === VERBS.do ? 'COMMAND' : undefined));
  const lines = schema.kinds.filter(({ form }) => form === 'line');
  return [
    '## Operating commands',
    markdownTable(['Command', 'Does', 'Needs'], operating.map(commandRow)),
    `Output can be piped, up to ${MOST_PIPES} times. A pattern is a regular expression, without back-references or look-around.`,
    markdownTable(
      ['Pipe', 'Gives'],
      pipes.map(([word, help]) => [code('|', word, patternOf(word)), help]),
    ),
    '## While configuring',
    markdownTable(['Command', 'Does'], [...verbs, verbRow(NO, 'LINE'), verbRow(RENAME, 'KIND OLD NEW')]),
    '## Single lines',
    markdownTable(
      ['Line', 'Meaning', 'Default', 'Area'],
      lines.map((kind) => [...settingRow(kind.settings.value), code(kind.area)]),
    ),
    '## Entries',
    'Every entry also takes these:',
    markdownTable(['Setting', 'Meaning', 'Default'], [description, level].map(settingRow)),
    ...schema.kinds.filter(({ form }) => form !== 'line').flatMap((kind) => kindSection(kind, schema)),
  ];
}
