/** Reads and writes language files, which are gettext PO files. Load it only when needed: the parser is large. */
import { po, type Translation } from 'gettext-parser';
import { decodeLines } from '../../config/file-text.ts';
import { firstOf, quoted, UNPRINTABLE } from '../../config/plain-text.ts';
import { describeFileProblem } from '../../config/reader.ts';
import { CommandFailure } from '../command.ts';
import { type Catalogue, languageTag, PLACEHOLDER } from './catalogue.ts';
import { readPluralForms } from './plural-forms.ts';

const FORMAT = 1;
const LONGEST_TEXT = 2000;
const MOST_FAULTS = 10;
export const ENGLISH_PLURALS = 'nplurals=2; plural=(n != 1);';

const KEYWORD = /^msg(ctxt|id|id_plural|str(\[\d\])?)(?=[\s"])\s*/;
const ONE_STRING = /^"(?:[^"\\]|\\.)*"$/;
const WHOLE_ENTRY = /^(ctxt )?id (str |id_plural (str\[\d\] )+)$/;

export interface LanguageEntry {
  readonly english: string;
  readonly plural?: string;
  /** None while it is not translated. */
  readonly forms: readonly string[];
}

export interface LanguageFile {
  readonly catalogue: Catalogue;
  readonly pluralForms: string;
  readonly entries: readonly LanguageEntry[];
}

interface Fault {
  readonly line: number;
  readonly message: string;
}

interface Passage {
  line: number;
  keywords: string;
  text: string;
}

export function keyOf({ english, plural }: Omit<LanguageEntry, 'forms'>): string {
  return plural === undefined ? english : `${english}|${plural}`;
}

function refuseAny(faults: readonly Fault[]): void {
  if (faults.length === 0) return;
  const shown = faults.map((fault) => describeFileProblem({ ...fault, severity: 'error' }));
  throw new CommandFailure(firstOf(shown, MOST_FAULTS).join('\n'));
}

/** The parser tells no entry's line and passes over much that is wrong, so it is given one sound entry at a time. */
function passagesOf(lines: readonly string[]): Passage[] {
  const passages: Passage[] = [];
  const faults: Fault[] = [];
  let flags = '';
  for (const [index, written] of lines.entries()) {
    const text = written.trim();
    if (text.startsWith('#,')) flags = `${text}\n`;
    if (text.startsWith('#~')) flags = '';
    if (text === '' || text.startsWith('#')) continue;
    const [lead = '', keyword] = KEYWORD.exec(text) ?? [];
    if (keyword === 'ctxt' || (keyword === 'id' && passages.at(-1)?.keywords !== 'ctxt ')) {
      passages.push({ line: index + 1, keywords: '', text: flags });
      flags = '';
    }
    const passage = passages.at(-1);
    if (!passage || (!keyword && !text.startsWith('"'))) {
      faults.push({ line: index + 1, message: `${quoted(text)} does not belong in a PO file.` });
    } else if (!ONE_STRING.test(text.slice(lead.length))) {
      faults.push({
        line: index + 1,
        message: 'Put the text in straight double quotes. Write a quote inside it as \\".',
      });
    } else {
      passage.keywords += keyword ? `${keyword} ` : '';
      passage.text += `${text}\n`;
    }
  }
  refuseAny(faults);
  const message = 'An entry has "msgid" and one "msgstr", or "msgid_plural" and numbered ones.';
  refuseAny(passages.filter(({ keywords }) => !WHOLE_ENTRY.test(keywords)).map(({ line }) => ({ line, message })));
  return passages;
}

function parsed({ text, keywords }: Passage): Translation {
  const [translation] = Object.values(po.parse(text).translations).flatMap((context) => Object.values(context));
  const numbers = [...keywords.matchAll(/\d/g)].map(Number);
  const { msgstr = [] } = translation ?? {};
  const inOrder = numbers.length > 0 ? numbers.map((_, form) => msgstr[numbers.indexOf(form)] ?? '') : msgstr;
  return { ...translation, msgid: translation?.msgid ?? '', msgstr: inOrder };
}

function readHeader(first: Passage | undefined) {
  const refuse = (message: string) => new CommandFailure(`line ${first?.line ?? 1}: ${message}`);
  const { msgid, msgstr = [] } = first ? parsed(first) : { msgid: undefined };
  if (msgid !== '') throw refuse('The header is missing. Start from "show languages template".');
  const field = (name: string) => new RegExp(`^${name}:(.*)$`, 'im').exec(msgstr[0])?.[1].trim() || undefined;
  if (Number(field('X-Ashlar-Format') ?? FORMAT) !== FORMAT)
    throw refuse('This file is for a later version of Ashlar.');
  const tag = languageTag(field('Language') ?? '');
  if (!tag) throw refuse('The header must name the language, as in "Language: fr" or "Language: pt_BR".');
  const pluralForms = field('Plural-Forms') ?? ENGLISH_PLURALS;
  const plurals = readPluralForms(pluralForms);
  if (!plurals) throw refuse(`"Plural-Forms" cannot be read. Write one like ${quoted(ENGLISH_PLURALS)}.`);
  return { tag, pluralForms, plurals };
}

function placeholdersIn(text: string): string[] {
  return text.match(PLACEHOLDER) ?? [];
}

function objection({ english, plural, forms }: LanguageEntry, formCount: number): string | undefined {
  const texts = [english, plural ?? '', ...forms].join('\n');
  if (UNPRINTABLE.test(texts.replace(/[\n\t]/g, ''))) return 'Text cannot hold control characters.';
  if (forms.length === 0) return undefined;
  if (plural !== undefined && (forms.length !== formCount || forms.includes(''))) {
    return `This needs ${formCount} forms, as "Plural-Forms" says.`;
  }
  const needed = placeholdersIn(plural ?? english);
  const allowed = plural === undefined ? needed : [...needed, ...placeholdersIn(english), '{count}'];
  for (const form of forms) {
    if (form.length > LONGEST_TEXT) return `A text can be at most ${LONGEST_TEXT} characters long.`;
    const used = placeholdersIn(form);
    const unknown = used.find((name) => !allowed.includes(name));
    if (unknown) return `The English text has no ${quoted(unknown)}.`;
    const lost = needed.find((name) => !used.includes(name) && (plural === undefined || name !== '{count}'));
    if (lost) return `The translation lacks ${quoted(lost)}.`;
  }
  return undefined;
}

/** Throws a CommandFailure, each of whose lines names a line of the file. */
export function readLanguageFile(source: Uint8Array | string): LanguageFile {
  const { lines, guessedAt } = decodeLines(source);
  if (guessedAt !== undefined) refuseAny([{ line: guessedAt + 1, message: 'Save it as plain text, in UTF-8.' }]);
  const [first, ...passages] = passagesOf(lines);
  const { tag, pluralForms, plurals } = readHeader(first);
  const faults: Fault[] = [];
  const firstLines = new Map<string, number>();
  const entries = passages.map((passage): LanguageEntry => {
    const { msgid, msgid_plural, msgstr = [], comments } = parsed(passage);
    const isDone = msgstr.some((form) => form !== '') && !comments?.flag?.includes('fuzzy');
    const entry = { english: msgid, plural: msgid_plural, forms: isDone ? msgstr : [] };
    const earlier = firstLines.get(keyOf(entry));
    const message = earlier ? `This text is already on line ${earlier}.` : objection(entry, plurals.count);
    if (message) faults.push({ line: passage.line, message });
    firstLines.set(keyOf(entry), earlier ?? passage.line);
    return entry;
  });
  refuseAny(faults);
  const texts = entries.filter(({ forms }) => forms.length > 0).map((entry) => [keyOf(entry), ...entry.forms] as const);
  return { catalogue: { tag, plurals: plurals.table, texts }, pluralForms, entries };
}

/** Each text is on one line, which keeps diffs short. A PO string is a JSON string, given no control characters. */
export function writeLanguageFile(tag: string, pluralForms: string, entries: readonly LanguageEntry[]): string {
  const line = (keyword: string, text = '') => `${keyword} ${JSON.stringify(text)}`.trim();
  const header = [
    'Project-Id-Version: Ashlar',
    `Language: ${tag.replaceAll('-', '_')}`,
    'MIME-Version: 1.0',
    'Content-Type: text/plain; charset=UTF-8',
    'Content-Transfer-Encoding: 8bit',
    `Plural-Forms: ${pluralForms}`,
    `X-Ashlar-Format: ${FORMAT}`,
  ];
  const length = readPluralForms(pluralForms)?.count ?? 2;
  const linesOf = ({ english, plural, forms }: LanguageEntry) =>
    plural === undefined
      ? [line('msgid', english), line('msgstr', forms[0])]
      : [
          line('msgid', english),
          line('msgid_plural', plural),
          ...Array.from({ length }, (_, at) => line(`msgstr[${at}]`, forms[at])),
        ];
  const first = [line('msgid'), line('msgstr'), ...header.map((field) => line('', `${field}\n`))];
  return `${[first, ...entries.map(linesOf)].map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
