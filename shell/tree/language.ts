/** Every word that the shell knows, for one set of features. */
import type { Schema } from '../../os/config/schema.ts';
import { StatementReader } from '../../os/config/statement.ts';
import type { Command } from '../../os/features/command.ts';
import { OperatingCommands } from './operating.ts';
import { REPORTS, withShellCommands } from './shell-commands.ts';
import { OPERATING_VERBS, VERBS } from './verbs.ts';

export interface Language {
  readonly statements: StatementReader;
  readonly commands: OperatingCommands;
  /** Those that make sense without a terminal. */
  readonly deskCommands: readonly Command[];
  /** The first word of each setting inside an entry. */
  readonly settingWords: ReadonlySet<string>;
  /** The first word of each secret setting, and the word that other appliances put before a password. */
  readonly secretWords: ReadonlySet<string>;
}

export function languageOf(schema: Schema, commands: readonly Command[]): Language {
  const settingsOf = (kinds: Schema['kinds']) => kinds.flatMap((kind) => schema.settingsOf(kind));
  const firstWords = (settings: readonly { keyword: string }[]) =>
    new Set(settings.map(({ keyword }) => keyword.split(' ')[0]));
  return {
    statements: new StatementReader(schema, [...Object.values(VERBS), ...OPERATING_VERBS]),
    commands: new OperatingCommands(withShellCommands(commands), schema),
    deskCommands: [...commands.filter(({ needsTerminal }) => !needsTerminal), ...REPORTS],
    settingWords: firstWords(settingsOf(schema.kinds.filter(({ form }) => form !== 'line'))),
    secretWords: firstWords(settingsOf(schema.kinds).filter(({ secret }) => secret)).add('secret'),
  };
}
