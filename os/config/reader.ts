/** Reads a whole configuration file. One bad line refuses it all. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { withoutSession } from './capture.ts';
import { checkConfiguration, describeProblem } from './check.ts';
import type { Configuration } from './configuration.ts';
import type { Setting } from './declaration.ts';
import { asKept, changesSetting, type Edit, Refusal, type SettingEdit } from './edit.ts';
import { Editor } from './editor.ts';
import type { Entry } from './entry.ts';
import { decodeLines, type FileText } from './file-text.ts';
import { isList } from './grammar.ts';
import { pointerFor } from './habits.ts';
import { TITLE } from './printer.ts';
import { entryId } from './reference.ts';
import { Fault, Scanner } from './scanner.ts';
import type { Schema } from './schema.ts';
import { type FaultyStatement, isKind, type Statement, StatementReader, type SubMode, type Verb } from './statement.ts';

export const LARGEST_FILE_BYTES = 16 * 2 ** 20;
export const LONGEST_LINE_BYTES = 64 * 2 ** 10;
const MOST_ERRORS = 50;
/** Of each sort. A password takes a quarter of a second to hash, and a rename visits every entry. */
const MOST_SLOW_LINES = 1000;
const LINES_A_TURN = 2000;

export interface FileProblem {
  readonly severity: 'error' | 'warning';
  /** From 1. Absent where it concerns the whole file. */
  readonly line?: number;
  readonly message: string;
}

export interface Reading {
  /** Absent when there is any error. A file marked `partial` is one. */
  readonly configuration?: Configuration;
  /** In the order of their lines. */
  readonly problems: readonly FileProblem[];
  /** Ashlar printed it, and its `end` is missing. It has a warning, and must not be put in force. */
  readonly isCutShort?: boolean;
  /** Where an entry of the configuration is written, if it is. */
  lineOf?(entry: Entry): number | undefined;
}

/** `line 12: "smpt" is not a port. Did you mean "smtp"?` */
export function describeFileProblem({ line, message }: FileProblem): string {
  return line === undefined ? message : `line ${line}: ${message}`;
}

const PARTIAL: Verb = { keyword: 'partial', help: '' };
export const PARTIAL_REFUSAL =
  'This configuration is partial: its reader was not allowed to see all of it. Save it again as a user with every right.';
export const CUT_SHORT =
  'This saved configuration has no closing "end", so it looks cut short, and a filter that lost a line may allow too much. ' +
  'Save it again, or add "end" if it is whole.';
const RICH_TEXT_REFUSAL =
  'The file is rich text (RTF). Save it as plain text: with Notepad, or in TextEdit after Format > Make Plain Text.';
const VERBS = [PARTIAL, ...['end', 'exit'].map((keyword) => ({ keyword, help: '', everywhere: true }))];

/** Where an entry and each of its settings were last written. */
type Lines = Map<Setting | undefined, number>;

class FileReader {
  readonly problems: FileProblem[] = [];
  readonly #statements: StatementReader;
  readonly #editor: Editor;
  readonly #lines = new Map<string, Lines>();
  #mode?: SubMode;
  /** The entry's own line was refused, so its settings are read but not kept. */
  #lost = false;
  /** A line at the margin was not understood, so those indented under it would only add errors. */
  #skipsIndented = false;
  #begun = false;
  #number = 0;
  /** How many lines of each slow sort there have been, by keyword. */
  readonly #slowLines = new Map<string, number>();
  errors = 0;

  constructor(schema: Schema) {
    this.#statements = new StatementReader(schema, VERBS);
    this.#editor = new Editor(schema.empty);
  }

  /** Returns an edit that is slow, and so is the caller's to derive and apply. */
  read(text: string, number: number): Edit | undefined {
    const line = text.trim();
    this.#number = number;
    if (text.length > LONGEST_LINE_BYTES / 3 && Buffer.byteLength(text) > LONGEST_LINE_BYTES) {
      this.#report('error', 'The line is longer than 64 kB. Continue a long list on more lines, with "add".');
    } else if (line === '!') this.#enter(undefined, false);
    else if (line.startsWith('!') || line === '') return undefined;
    else {
      this.#begun = true;
      const scanner = new Scanner(text);
      if (scanner.at === 0) this.#skipsIndented = false;
      else if (this.#skipsIndented) return undefined;
      else if (this.#mode) this.#mode.indented = true;
      return this.#take(this.#statements.read(scanner, this.#mode), scanner);
    }
    return undefined;
  }

  apply(edit: Edit): void {
    const reopened = edit.does === 'open' && !edit.place && this.#editor.has(edit);
    try {
      this.#editor.apply(edit);
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      this.#report('error', refusal.message);
      if (edit.does === 'open') this.#lost = true;
      return;
    }
    const id = entryId(edit.kind.keyword, edit.name);
    const lines: Lines = this.#lines.get(id) ?? new Map();
    this.#lines.set(edit.does === 'rename' ? entryId(edit.kind.keyword, edit.to) : id, lines);
    if (changesSetting(edit)) this.#noteSetting(edit, lines);
    else if (reopened && lines.has(undefined)) {
      this.#report('warning', `This is the same entry as on line ${lines.get(undefined)}, and changes that one.`);
    } else lines.set(undefined, this.#number);
  }

  finish(): Reading {
    if (!this.#begun && this.errors === 0)
      this.#report('warning', 'The file is empty, so it has no filters and lets nothing through.', 0);
    this.#editor.generate();
    const configuration = this.#editor.result;
    // After a bad line, most of what the checks would find is only its consequence.
    for (const problem of this.errors > 0 ? [] : checkConfiguration(configuration)) {
      const lines = this.#lines.get(problem.entry.id);
      this.#report(
        problem.severity,
        describeProblem(problem),
        lines?.get(problem.setting) ?? lines?.values().next().value ?? 0,
      );
    }
    const problems = this.problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
    if (this.errors >= MOST_ERRORS)
      problems.push({ severity: 'error', message: `Stopped after ${MOST_ERRORS} errors.` });
    const lines = this.#lines;
    const lineOf = ({ id }: Entry) => lines.get(id)?.values().next().value;
    return this.errors > 0 ? { problems } : { configuration, problems, lineOf };
  }

  #take(statement: Statement, scanner: Scanner): Edit | undefined {
    if (statement.is === 'fault') this.#refuse(statement, scanner.text);
    else if (statement.is === 'verb') this.#obey(statement.verb, scanner);
    else if (statement.is === 'edit') {
      const { edit } = statement;
      const inEntry = changesSetting(edit) && edit.kind.form !== 'line';
      if (!inEntry) this.#enter(edit.does === 'open' ? edit : undefined, false);
      if (this.#lost) return undefined;
      if (edit.does === 'rename') return this.#withinLimit(edit, 'rename', 'Write the new names');
      const keptAs = changesSetting(edit) && edit.setting.keptAs?.setting;
      if (keptAs) return this.#withinLimit(edit, edit.setting.keyword, `Use "${keptAs.keyword}"`);
      this.apply(edit);
    }
    return undefined;
  }

  #withinLimit(edit: Edit, keyword: string, advice: string): Edit | undefined {
    const count = (this.#slowLines.get(keyword) ?? 0) + 1;
    this.#slowLines.set(keyword, count);
    if (count <= MOST_SLOW_LINES) return edit;
    this.#report(
      'error',
      `A file holds at most ${MOST_SLOW_LINES.toLocaleString('en')} "${keyword}" lines. ${advice}.`,
    );
    return undefined;
  }

  #enter(target: Pick<SubMode, 'kind' | 'name'> | undefined, lost: boolean): void {
    this.#mode = target && { kind: target.kind, name: target.name, indented: false };
    this.#lost = lost;
  }

  #refuse({ fault, meant }: FaultyStatement, line: string): void {
    const isComment = /^"(#|;|\/\/)/.test(fault.message);
    const advice = isComment ? 'A comment starts with "!".' : pointerFor(line);
    this.#report('error', advice ? `${fault.message} ${advice}` : fault.message);
    const kind = meant.find(isKind);
    if (kind && kind.form !== 'line') this.#enter({ kind, name: '' }, true);
    else if (kind && this.#lost) this.#enter(undefined, false);
    else this.#skipsIndented = fault.at === 0 && meant.length === 0 && !isComment;
  }

  #obey(verb: Verb, scanner: Scanner): void {
    this.#enter(undefined, false);
    if (verb === PARTIAL) this.#report('error', PARTIAL_REFUSAL);
    try {
      scanner.finish();
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      this.#report('error', fault.message);
    }
  }

  #noteSetting({ does, setting, value }: SettingEdit, lines: Lines): void {
    if (does === 'set' && lines.has(setting) && value !== setting.default) {
      const advice = isList(setting.type) ? ` To keep both, write "${setting.keyword} add" here.` : '';
      this.#report('warning', `This replaces the "${setting.keyword}" of line ${lines.get(setting)}.${advice}`);
    }
    lines.set(setting, this.#number);
  }

  #report(severity: FileProblem['severity'], message: string, line = this.#number): void {
    if (severity === 'error' && this.errors++ >= MOST_ERRORS) return;
    this.problems.push(line === 0 ? { severity, message } : { severity, line, message });
  }
}

/** Lets the event loop turn as it goes, so a large file does not stall the daemon. */
export async function readConfiguration(schema: Schema, source: Uint8Array | string): Promise<Reading> {
  if (Buffer.byteLength(source) > LARGEST_FILE_BYTES) {
    return {
      problems: [{ severity: 'error', message: 'The file is larger than 16 MB, the limit for a configuration.' }],
    };
  }
  const text = decodeLines(source);
  if (text.lines.some((line) => line.includes('\0'))) {
    return { problems: [{ severity: 'error', message: 'The file is not text. Save it as plain text, in UTF-8.' }] };
  }
  if (text.lines[0].startsWith('{\\rtf')) return { problems: [{ severity: 'error', message: RICH_TEXT_REFUSAL }] };
  const lines = withoutSession(text.lines, (line) => startsConfiguration(schema, line));
  const reading = await readText(schema, { ...text, lines });
  if (!lacksItsEnd(lines)) return reading;
  const line = lines.findLastIndex((one) => one.trim() !== '') + 1;
  const problems = [...reading.problems, { severity: 'warning', line, message: CUT_SHORT } as const];
  return { ...reading, problems, isCutShort: true };
}

function startsConfiguration(schema: Schema, line: string): boolean {
  const [word] = line.trim().toLowerCase().split(/\s/, 1);
  return word === 'version' || schema.kinds.some(({ keyword }) => keyword.split(' ')[0] === word);
}

/** An `end` that is indented under the title is what is left of `end-log`. */
function lacksItsEnd(lines: readonly string[]): boolean {
  const titleAt = lines.findLastIndex((line) => line.trim() === TITLE);
  if (titleAt < 0) return false;
  const margin = lines[titleAt].search(/\S/);
  return !lines.slice(titleAt).some((line) => line.trim().toLowerCase() === 'end' && line.search(/\S/) <= margin);
}

async function readText(schema: Schema, text: FileText): Promise<Reading> {
  // Passwords are hashed only in a second reading, so that a bad file is refused at once.
  let hasUnderived = false;
  const reading = await readLines(schema, text, async (edit) => {
    if (edit.does === 'rename') return edit;
    hasUnderived = true;
    return undefined;
  });
  if (!hasUnderived) return reading;
  if (reading.configuration) return readLines(schema, text, asKept);
  return { problems: reading.problems.filter(({ severity }) => severity === 'error') };
}

/** `settle` gives what is to be applied for a slow edit, if anything. */
async function readLines(
  schema: Schema,
  { lines, guessedAt }: FileText,
  settle: (edit: Edit) => Promise<Edit | undefined>,
): Promise<Reading> {
  const reader = new FileReader(schema);
  if (guessedAt !== undefined) {
    const message = 'The file is not UTF-8, and was read as Windows-1252. Check its accents, or save it as UTF-8.';
    reader.problems.push({ severity: 'warning', line: guessedAt + 1, message });
  }
  const last = lines.findLastIndex((line) => line.trim() !== '');
  for (let i = 0; i <= last && reader.errors < MOST_ERRORS; i++) {
    const slow = reader.read(lines[i], i + 1);
    const settled = slow && (await settle(slow));
    if (settled) reader.apply(settled);
    if (settled || i % LINES_A_TURN === LINES_A_TURN - 1) await nextTurn();
  }
  return reader.finish();
}
