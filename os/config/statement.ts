/** Reads one line of configuration, for a file and for the shell alike. */
import { hasNames, type Kind, type Setting } from './declaration.ts';
import type { Edit, OpenEdit, SettingEdit, Target } from './edit.ts';
import { isList } from './grammar.ts';
import { KeywordSearch, KeywordTree } from './keyword-tree.ts';
import { Fault, type Scanner } from './scanner.ts';
import type { Schema } from './schema.ts';
import { integer } from './values/numbers.ts';
import { name as newName, reference } from './values/text.ts';

export const FORMAT_VERSION = 1;

/** A word that is no setting, such as `exit`. Whoever supplies it reads the rest of the line. */
export interface Verb {
  readonly keyword: string;
  readonly help: string;
  /** It is sought before a sub-mode's settings. Otherwise it counts as top-level. */
  readonly everywhere?: boolean;
  /** An abbreviation that also fits another word means the other. */
  readonly givesWay?: boolean;
}

export type Subject = Kind | Setting | Verb;

export function isKind(subject: Subject): subject is Kind {
  return 'form' in subject;
}

export function isSetting(subject: Subject): subject is Setting {
  return 'type' in subject;
}

export type Statement =
  | { readonly is: 'edit'; readonly edit: Edit }
  | { readonly is: 'verb'; readonly verb: Verb }
  | { readonly is: 'version' }
  | FaultyStatement;

export interface FaultyStatement {
  readonly is: 'fault';
  readonly fault: Fault;
  /** What the line was, or may have been, about. */
  readonly meant: readonly Subject[];
  /** The entry that it named at the top level. */
  readonly name?: string;
}

/** The entry whose settings are being typed. */
export interface SubMode extends Target {
  /** Whether any of its lines was indented. A word at the margin is then top-level, if it can be. */
  indented: boolean;
}

export const NO: Verb = {
  keyword: 'no',
  help: 'Turn a switch off, reset a setting or delete an entry',
  everywhere: true,
};
export const RENAME: Verb = { keyword: 'rename', help: 'Rename an entry, and every reference to it' };
const VERSION: Verb = { keyword: 'version', help: 'The version of the language that these lines are in' };

const PLACES = { before: 'Put it just before another', after: 'Put it just after another' };
const LIST_EDITS = { add: 'Add to the list', remove: 'Take from the list' };
const versionNumber = integer(1, 9999, 'The version');

type Tree = KeywordTree<Subject>;

export class StatementReader {
  readonly #schema: Schema;
  readonly #everywhere: Tree;
  readonly #topVerbs: Tree;
  readonly #kinds: Tree;
  readonly #namedKinds: Tree;
  readonly #settings = new Map<Kind, Tree>();

  constructor(schema: Schema, verbs: readonly Verb[]) {
    const treeOf = (subjects: readonly Subject[]) =>
      KeywordTree.of(subjects, ({ keyword }) => keyword, schema.leadingWords);
    const allVerbs = [NO, RENAME, VERSION, ...verbs];
    this.#schema = schema;
    this.#everywhere = treeOf(allVerbs.filter((verb) => verb.everywhere));
    this.#topVerbs = treeOf(allVerbs.filter((verb) => !verb.everywhere));
    this.#kinds = treeOf(schema.kinds);
    this.#namedKinds = treeOf(schema.kinds.filter(hasNames));
    for (const kind of schema.kinds) this.#settings.set(kind, treeOf(schema.settingsOf(kind)));
  }

  read(scanner: Scanner, mode: SubMode | undefined, offered?: (subject: Subject) => boolean): Statement {
    const search = new KeywordSearch(scanner, offered);
    const atMargin = scanner.at === 0;
    let subject: Subject | undefined;
    let nameAt = 0;
    let negated = false;
    try {
      subject = this.#subject(scanner, search, mode, atMargin, true);
      negated = subject === NO;
      if (negated) {
        subject = undefined;
        subject = this.#subject(scanner, search, mode, atMargin, false);
      }
      nameAt = scanner.at;
      return this.#rest(scanner, search, subject, mode, negated);
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      if (subject) scanner.moveTo(nameAt);
      const meant = subject ? [subject] : search.meant;
      return { is: 'fault', fault: this.#explained(fault, scanner, mode, subject), meant, name: scanner.peek() };
    }
  }

  #subject(
    scanner: Scanner,
    search: KeywordSearch<Subject>,
    mode: SubMode | undefined,
    atMargin: boolean,
    verbs: boolean,
  ) {
    const everywhere = verbs ? [this.#everywhere] : [];
    const top = verbs ? [this.#kinds, this.#topVerbs] : [this.#kinds];
    const leaves = mode?.indented && atMargin && this.#kinds.children.has(scanner.peek().toLowerCase());
    if (!mode || leaves) return search.find([[...everywhere, ...top]], 'a configuration command');
    const own = [...everywhere, this.#settings.get(mode.kind) as Tree];
    return search.find([own, top], `a setting of ${mode.kind.keyword}`, own);
  }

  #rest(
    scanner: Scanner,
    search: KeywordSearch<Subject>,
    subject: Subject,
    mode: SubMode | undefined,
    negated: boolean,
  ): Statement {
    if (subject === VERSION) return readVersion(scanner);
    let edit: Edit;
    if (subject === RENAME)
      edit = readRename(scanner, search.find([[this.#namedKinds]], 'a kind of entry with names') as Kind);
    else if (isSetting(subject)) edit = readSetting(scanner, mode as SubMode, subject, negated);
    else if (!isKind(subject)) return { is: 'verb', verb: subject };
    else if (subject.form === 'line')
      edit = readSetting(scanner, { kind: subject, name: '' }, subject.settings.value, negated);
    else
      edit = negated
        ? { does: 'delete', kind: subject, name: readName(scanner, subject) }
        : readOpening(scanner, subject);
    scanner.finish();
    return { is: 'edit', edit };
  }

  /** A setting outside its entry is better told where it belongs than what it resembles. */
  #explained(fault: Fault, scanner: Scanner, mode: SubMode | undefined, subject: Subject | undefined): Fault {
    if (mode || subject || fault.kind !== 'invalid' || !/^\s*(no\s+)?$/i.test(scanner.text.slice(0, fault.at)))
      return fault;
    const [typed] = scanner.text.slice(fault.at).toLowerCase().split(/\s/, 1);
    const owner = this.#schema.kinds.find((kind) => this.#settings.get(kind)?.children.has(typed));
    if (!owner) return fault;
    const opening = hasNames(owner) ? `${owner.keyword} NAME` : owner.keyword;
    return new Fault('invalid', fault.at, `"${typed}" belongs inside an entry. Open one first, as with "${opening}".`);
  }
}

function readVersion(scanner: Scanner): Statement {
  const version = versionNumber.read(scanner);
  if (version !== FORMAT_VERSION) {
    scanner.fail(`This Ashlar reads version ${FORMAT_VERSION}. Upgrade it to read version ${version}.`);
  }
  scanner.finish();
  return { is: 'version' };
}

function readName(scanner: Scanner, kind: Kind): string {
  return hasNames(kind) ? reference(kind.keyword).read(scanner).name : '';
}

function readOpening(scanner: Scanner, kind: Kind): OpenEdit {
  const edit = { does: 'open', kind, name: readName(scanner, kind) } as const;
  if (kind.form !== 'ordered') return edit;
  const side = scanner.atEnd ? scanner.tryKeyword(PLACES) : scanner.keyword(PLACES);
  return side ? { ...edit, place: { side, other: readName(scanner, kind) } } : edit;
}

function readRename(scanner: Scanner, kind: Kind): Edit {
  return { does: 'rename', kind, name: readName(scanner, kind), to: newName.read(scanner) };
}

/** `add` or `remove`. Abbreviated, they count only when another word follows, as `a` alone is `any`. */
function readListEdit(scanner: Scanner): keyof typeof LIST_EDITS | undefined {
  return scanner.tryKeyword(LIST_EDITS, !/^[^\s,]+\s+[^\s,]/.test(scanner.rest));
}

function readSetting(scanner: Scanner, { kind, name }: Target, setting: Setting, negated: boolean): SettingEdit {
  const edit = (does: SettingEdit['does'], value: unknown) => ({ does, kind, name, setting, value });
  const { type } = setting;
  if (negated) {
    if (scanner.atEnd) return edit('set', setting.off ?? setting.default);
    // As on other appliances, `no` may stand before a whole line. For a list it then takes only those items away.
    const value = type.read(scanner);
    if (setting.repeatable) return edit('remove', [value]);
    return isList(type) && (value as unknown[]).length > 0
      ? edit('remove', value)
      : edit('set', setting.off ?? setting.default);
  }
  if (setting.repeatable) return edit('add', [type.read(scanner)]);
  const listEdit = isList(type) ? readListEdit(scanner) : undefined;
  const start = scanner.at;
  const value = type.read(scanner);
  if (listEdit && (value as unknown[]).length === 0) scanner.fail(`Name the items to ${listEdit}.`, start);
  return edit(listEdit ?? 'set', value);
}
