/** Configuration mode: takes lines into the draft, and keeps track of the entry that they are about. */

import { hasNames } from '../../os/config/declaration.ts';
import { asKept, changesSetting, type Edit, Refusal } from '../../os/config/edit.ts';
import type { ValueType } from '../../os/config/grammar.ts';
import { FOREIGN_COMMENT } from '../../os/config/habits.ts';
import { PARTIAL_REFUSAL } from '../../os/config/reader.ts';
import { Fault, Scanner } from '../../os/config/scanner.ts';
import {
  type FaultyStatement,
  isKind,
  isSetting,
  NO,
  type Statement,
  type Subject,
  type SubMode,
} from '../../os/config/statement.ts';
import type { Manner } from '../../os/features/upkeep/manner.ts';
import type { Attempt } from './help.ts';
import type { Language } from './language.ts';
import { topicOf, topicOfEdit } from './rejected-lines.ts';
import { DONE, FAILED, type Session, type Verdict } from './session.ts';
import type { Shell } from './shell-commands.ts';
import { Transaction } from './transaction.ts';
import { OPERATING_VERBS, type ShellVerb, VERBS } from './verbs.ts';

/** "version" begins a whole configuration, whose order and missing lines a paste does not bring back. */
const ONLY_ADDS =
  'These lines are added to the configuration, and remove nothing. To replace it with a saved one, use "restore".';

const DISCARDED = 'The draft was discarded.';

/** A line with its secret left out. */
function masked(line: string): string {
  return line.replace(/^(\s*(?:no\s+)?\S+)\s.*/is, '$1 ...');
}

/** A line less all that follows the first of these words. */
function maskedAfter(words: ReadonlySet<string>, line: string): string {
  const found = [...line.matchAll(/\S+/g)].find(([word]) => words.has(word.toLowerCase()));
  return found ? `${line.slice(0, found.index)}${found[0]} ...` : line;
}

function openingWasRejected(keyword: string): string {
  return `The line that opens this ${keyword} was rejected.`;
}

export class Configuring {
  readonly transaction: Transaction;
  /** Set by `configure terminal revert timer`, for the next commit. */
  confirmWithinMs?: number;
  /** The user has left the mode. */
  isOver = false;
  readonly #shell: Shell;
  readonly #session: Session;
  readonly #language: Language;
  #entry?: SubMode;
  /** The entry's own line was rejected, so its settings are too: they must not land in another. */
  #entryIsLost = false;
  /** `end` has been refused, and nothing typed into the draft since. */
  #endWasRefused = false;
  /** The last line was a refused commit, whose reasons the end of a script need not repeat. */
  #wasJustRefused = false;
  /** The time of a `commit confirmed` that was refused. `end` must not then commit for good. */
  #refusedTrialMs?: number;

  constructor(shell: Shell, language: Language) {
    this.#shell = shell;
    this.#session = shell.session;
    this.#language = language;
    this.transaction = new Transaction(shell.session);
  }

  /** As in the prompt. */
  get mode(): string {
    return this.#entry && !this.#entryIsLost ? `config-${this.#entry.kind.keyword.replaceAll(' ', '-')}` : 'config';
  }

  async run(line: string): Promise<Verdict> {
    if (line.trim() === '!') this.#enter(undefined);
    if (/^\s*(!|$)/.test(line)) return DONE;
    this.#wasJustRefused = false;
    const scanner = new Scanner(line, true);
    const start = scanner.at;
    if (this.#entry && start > 0) this.#entry.indented = true;
    const statement = this.#read(scanner, this.#entry);
    if (statement.is === 'version') {
      this.transaction.rejected.putRight('version');
      await this.#session.warn([ONLY_ADDS]);
      return DONE;
    }
    if (statement.is !== 'verb' && !this.transaction.hasRoomFor(line)) {
      return { ...(await this.#session.fail('The draft has reached 16 MB. Commit or abort it.')), secret: true };
    }
    if (statement.is === 'edit') return this.#apply(statement.edit, line);
    if (statement.is === 'fault') return this.#reject(statement, line, start);
    if (statement.verb === VERBS.do) {
      const meant = this.#read(new Scanner(scanner.rest, true), undefined);
      const verdict = await this.#language.commands.run(line, scanner.at, this.#shell);
      if (verdict.failed && meant.is === 'verb') this.#holdFor(meant.verb, line);
      return verdict;
    }
    if (OPERATING_VERBS.includes(statement.verb)) return this.#language.commands.run(line, start, this.#shell);
    const { argument, fault } = readArgument((statement.verb as ShellVerb).argument, scanner);
    if (!fault) return this.#obey(statement.verb, argument);
    this.#holdFor(statement.verb, line);
    return this.#session.reject(line, fault);
  }

  /** For help. In an entry, a word that none of its settings starts with is taken as top-level. */
  attempt(text: string, begun: string): Attempt {
    const inEntry = this.#attemptIn(text, this.#entryIsLost ? undefined : this.#entry);
    const fits = inEntry.scanner.hints.some(
      (hint) => hint.kind === 'word' && hint.word.startsWith(begun.toLowerCase()),
    );
    return fits || !/^\s*(no\s+)?$/i.test(text) ? inEntry : this.#attemptIn(text, undefined);
  }

  /** The end of a script. */
  async finish(): Promise<Verdict> {
    this.isOver = true;
    if (!this.#wasJustRefused) return this.#commitToLeave();
    await this.#session.warn([DISCARDED]);
    return FAILED;
  }

  /** After a rejected `commit` or `abort`, `end` would keep for good what was only to be tried, or thrown away. */
  #holdFor(verb: ShellVerb, line: string): void {
    if (verb !== VERBS.commit && verb !== VERBS.abort) return;
    this.transaction.rejected.add(line.trim(), undefined, [VERBS.commit.keyword]);
    this.#endWasRefused = false;
  }

  #attemptIn(text: string, entry: SubMode | undefined): Attempt {
    const scanner = new Scanner(text, true);
    const start = scanner.at;
    const statement = this.#read(scanner, entry);
    if (statement.is !== 'verb') return { scanner, fault: statement.is === 'fault' ? statement.fault : undefined };
    const { verb } = statement;
    if (verb !== VERBS.do && !OPERATING_VERBS.includes(verb))
      return { scanner, ...readArgument((verb as ShellVerb).argument, scanner) };
    return this.#language.commands.read(text, verb === VERBS.do ? scanner.at : start, this.#session.rights);
  }

  #read(scanner: Scanner, entry: SubMode | undefined): Statement {
    const { rights, appliance } = this.#session;
    const offered = (subject: Subject) => {
      if (!isKind(subject)) return true;
      return hasNames(subject)
        ? rights.mayViewArea(subject.area)
        : rights.mayEdit(appliance.configuration().only(subject));
    };
    return this.#language.statements.read(scanner, entry, offered);
  }

  #enter(target: Pick<SubMode, 'kind' | 'name'> | undefined, isLost = false): void {
    this.#entry = target && { kind: target.kind, name: target.name, indented: false };
    this.#entryIsLost = isLost;
  }

  async #apply(edit: Edit, line: string): Promise<Verdict> {
    const secret = changesSetting(edit) && edit.setting.secret;
    const inEntry = changesSetting(edit) && edit.kind.form !== 'line';
    this.#endWasRefused = false;
    try {
      if (inEntry && this.#entryIsLost) throw new Refusal(openingWasRejected(edit.kind.keyword));
      const kept = await asKept(edit);
      this.transaction.draft.apply(kept, this.#session.rights);
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      this.transaction.rejected.add((secret ? masked(line) : line).trim(), inEntry ? edit : undefined, [
        topicOfEdit(edit),
      ]);
      if (edit.does === 'open') this.#enter(edit, true);
      return { ...(await this.#session.fail(refusal.message)), secret };
    }
    this.transaction.rejected.accept(edit);
    if (/^\s*no\s/i.test(line)) this.transaction.rejected.putRight(NO.keyword);
    if (!inEntry) this.#enter(edit.does === 'open' ? edit : undefined);
    return { failed: false, secret };
  }

  async #reject({ fault, meant, name = '' }: FaultyStatement, line: string, start: number): Promise<Verdict> {
    const [word] = line.slice(start).toLowerCase().split(/\s/, 1);
    if (fault.at === start && this.#isOperating(line, word)) {
      const advice = `That is an operating command. Here, put "do" before it.`;
      return this.#session.reject(line, new Fault('invalid', start, advice));
    }
    const isSecretSetting = meant.some((subject) => isSetting(subject) && subject.secret);
    const shown = isSecretSetting ? masked(line) : maskedAfter(this.#language.secretWords, line);
    const secret = shown !== line;
    const rest = line.slice(start + word.length).trim();
    if (!losesNothing(meant, rest)) {
      const aims = rest === '' ? meant : likeliest(meant, rest);
      const entry = aims.length > 0 && aims.every(isKind) ? undefined : this.#entry;
      this.transaction.rejected.add(
        shown.trim(),
        entry,
        aims.map((subject) => topicOf(subject, entry, name)),
      );
      this.#endWasRefused = false;
    } else if (meant.includes(VERBS.abort)) this.#holdFor(VERBS.abort, shown);
    else if (meant.includes(VERBS.commit) && rest !== '') this.#holdFor(VERBS.commit, shown);
    if (!FOREIGN_COMMENT.test(line)) this.#leaveEntryAfter(meant, name, start === 0);
    const shownFault = word === 'partial' ? new Fault('invalid', start, PARTIAL_REFUSAL) : fault;
    return { ...(await this.#session.reject(line, shownFault, shown)), secret };
  }

  /** Whether the line is surely an operating command. In an entry, `disable` is more likely meant to suspend it. */
  #isOperating(line: string, word: string): boolean {
    const { commands, settingWords } = this.#language;
    if (!commands.startsWith(word) || settingWords.has(word) || (this.#entry && word === 'disable')) return false;
    return commands.read(line, line.search(/\S/), this.#session.rights).fault?.kind !== 'invalid';
  }

  /** If the rejected line was to open another entry, what follows is not for the present one. */
  #leaveEntryAfter(meant: readonly Subject[], name: string, atMargin: boolean): void {
    if (meant.some(isSetting)) return;
    const kind = meant.filter(isKind).find(({ form }) => form !== 'line');
    if (kind && !meant.some(isModeVerb)) this.#enter({ kind, name: hasNames(kind) ? name : '' }, true);
    else if (kind || (atMargin && this.#entry?.indented)) this.#enter(undefined);
  }

  async #obey(verb: ShellVerb, argument: unknown): Promise<Verdict> {
    this.transaction.rejected.putRight(verb.keyword);
    if (verb === VERBS.commit) return this.#commit(argument as Manner);
    if (verb === VERBS.end || (verb === VERBS.exit && !this.#entry)) return this.#end();
    if (verb === VERBS.exit) this.#enter(undefined);
    else if (verb === VERBS.abort) this.isOver = true;
    else {
      this.#endWasRefused = false;
      if (argument === 'rejected') this.transaction.rejected.clear();
      else this.transaction.draft.discardConflicts(this.#session.appliance.configuration());
    }
    return DONE;
  }

  async #commit(manner?: Manner): Promise<Verdict> {
    const verdict = await this.transaction.commit({ confirmed: this.confirmWithinMs, ...manner });
    this.#wasJustRefused = verdict.failed;
    this.#refusedTrialMs = verdict.failed ? manner?.confirmed : undefined;
    if (verdict.failed) return verdict;
    this.#endWasRefused = false;
    this.confirmWithinMs = undefined;
    return verdict;
  }

  #commitToLeave(): Promise<Verdict> {
    return this.#commit({ confirmed: this.#refusedTrialMs ?? this.confirmWithinMs });
  }

  /** The cause of a refusal, such as a full disk, may have passed, so a second `end` tries again before it gives up. */
  async #end(): Promise<Verdict> {
    const isSecond = this.#endWasRefused;
    const isHopeless = isSecond && this.transaction.rejected.count > 0;
    const verdict = isHopeless ? FAILED : await this.#commitToLeave();
    [this.isOver, this.#endWasRefused] = [isSecond || !verdict.failed, verdict.failed];
    if (!verdict.failed) return verdict;
    if (isSecond) await this.#session.warn([DISCARDED]);
    else await this.#session.say(['% You are still configuring. If a second "end" fails too, the draft is discarded.']);
    return verdict;
  }
}

function readArgument(type: ValueType<unknown> | undefined, scanner: Scanner): { argument?: unknown; fault?: Fault } {
  try {
    const argument = type?.read(scanner);
    scanner.finish();
    return { argument };
  } catch (fault) {
    if (fault instanceof Fault) return { fault };
    throw fault;
  }
}

function takes(type: ValueType<unknown> | undefined, text: string): boolean {
  return !readArgument(type, new Scanner(text, true)).fault;
}

function isModeVerb(subject: Subject): boolean {
  return [...Object.values(VERBS), ...OPERATING_VERBS].includes(subject);
}

/** Of several settings that a word could mean, those that take its value: `tar 10.0.0.2` is no `target-port`. */
function likeliest(meant: readonly Subject[], value: string): readonly Subject[] {
  const fitting = meant.filter((one) => isSetting(one) && takes(one.type, value));
  return fitting.length > 0 ? fitting : meant.filter((one) => !isModeVerb(one));
}

/** Whether a rejected line was surely no part of the configuration, as a misspelt `commit` or `show` is not. */
function losesNothing(meant: readonly Subject[], rest: string): boolean {
  if (meant.some(isSetting)) return false;
  const takesRest = (verb: ShellVerb) =>
    OPERATING_VERBS.includes(verb) || (verb.argument && takes(verb.argument, rest));
  return meant.some(takesRest) || (meant.length > 0 && meant.every(isModeVerb) && rest === '');
}
