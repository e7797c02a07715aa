/** Every English text that the pages can show. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ValueType } from '../../../os/config/grammar.ts';
import { COMMANDS, FEATURES, SCHEMA } from '../../../os/features/features.ts';
import { keyOf } from '../../../os/features/languages/po-file.ts';
import { type Found, messageTexts, pageTexts } from './source-texts.ts';

const MESSAGE_SOURCES = [
  'os/config',
  'os/features',
  'os/runtime/commits.ts',
  'os/runtime/logins',
  'shell/tree/desk',
  'shell/tree/edit-rights.ts',
  'shell/tree/transaction.ts',
];
/** Their reasons are clauses, which other files' sentences take in. */
const CLAUSE_SOURCES = ['os/runtime/logins/lock-out.ts', 'os/features/dhcp/checks.ts', 'os/features/dhcp/pools.ts'];
/** What shell/web/words/messages.ts looks up itself. */
const JOINERS = ['or', 'and', 'line {number}'];
/** These speak only in a terminal, a mail or the log. */
const NEVER_ON_PAGES = /config\/(habits|store\/)|features\/(email\/letters|upkeep\/setup)/;

function sourcesIn(root: string, place: string): string[] {
  const folder = place.endsWith('.ts') ? [''] : readdirSync(join(root, place), { recursive: true, encoding: 'utf8' });
  return folder
    .map((name) => join(root, place, name))
    .filter((path) => path.endsWith('.ts') && !NEVER_ON_PAGES.test(path))
    .sort()
    .map((path) => readFileSync(path, 'utf8'));
}

function helpOfWords(type: ValueType<unknown> | undefined): string[] {
  if (type?.shape.kind === 'list') return helpOfWords(type.shape.item);
  return type?.shape.kind === 'choice' ? Object.values(type.shape.words) : [];
}

function declaredTexts(): Found[] {
  const settings = SCHEMA.kinds.flatMap((kind) => SCHEMA.settingsOf(kind));
  const commands = COMMANDS.filter(({ needsTerminal }) => !needsTerminal);
  return [
    ...SCHEMA.kinds.map(({ help }) => help),
    ...settings.flatMap(({ label, help, type }) => [label, help, ...helpOfWords(type)]),
    ...commands.flatMap(({ help, takesFile, argument }) => [help, takesFile, ...helpOfWords(argument)]),
    ...FEATURES.flatMap(({ leadingWords = {} }) => Object.values(leadingWords)),
  ].flatMap((text) => (text && /[a-z]{2}/i.test(text) ? [{ english: text }] : []));
}

export function englishTexts(root: string): Found[] {
  const all = [
    ...sourcesIn(root, 'shell/web').flatMap(pageTexts),
    ...declaredTexts(),
    ...MESSAGE_SOURCES.flatMap((place) => sourcesIn(root, place)).flatMap((source) => messageTexts(source)),
    ...CLAUSE_SOURCES.flatMap((place) => sourcesIn(root, place)).flatMap((source) => messageTexts(source, true)),
    ...JOINERS.map((english) => ({ english })),
  ];
  return [...new Map(all.map((found) => [keyOf(found), found])).values()];
}
