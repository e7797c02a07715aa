/** Every English text that the pages can show. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ALL_RIGHTS } from '../../../os/config/rights.ts';
import { COMMANDS, FEATURES, SCHEMA } from '../../../os/features/features.ts';
import { keyOf } from '../../../os/features/languages/po-file.ts';
import { outlineOf } from '../../../shell/tree/desk/outline.ts';
import { languageOf } from '../../../shell/tree/language.ts';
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
/** They speak in clauses, which sentences and pages take in. */
const CLAUSE_SOURCES = [
  'os/runtime/logins/lock-out.ts',
  'os/features/dhcp/checks.ts',
  'os/features/dhcp/pools.ts',
  'os/features/trace/steps.ts',
  'os/features/trace/near-misses.ts',
];
/** What shell/web/words/messages.ts looks up itself, and the steps of a trace that are made of several literals. */
const JOINERS = ['or', 'and', 'line {number}', '{1} says {2} ({3} to {4})', '{1} makes the target {2}'];
/** The outline's fields that hold text for people. */
const SHOWN_KEYS = ['label', 'help', 'title', 'noun', 'group', 'takesFile'];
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

function shownIn(data: unknown, key = ''): string[] {
  if (typeof data === 'string') return SHOWN_KEYS.includes(key) ? [data] : [];
  if (typeof data !== 'object' || data === null) return [];
  if (key === 'words') return Object.values(data);
  // A port's name is its own label, and nothing counts single lines by their noun.
  const { word, form, noun } = data as Record<string, unknown>;
  const keyword = form === 'line' ? noun : word;
  return Object.entries(data).flatMap(([inner, value]) => (value === keyword ? [] : shownIn(value, inner)));
}

/** An abbreviation or a number reads the same in every language. */
function declaredTexts(): Found[] {
  const outline = outlineOf(SCHEMA.empty, languageOf(SCHEMA, COMMANDS).deskCommands, ALL_RIGHTS);
  return [...shownIn(outline), ...FEATURES.flatMap(({ leadingWords = {} }) => Object.values(leadingWords))]
    .filter((text) => /[a-z]/.test(text) && !/^(Port|ICMP(v6)? type) \d/.test(text))
    .map((english) => ({ english }));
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
