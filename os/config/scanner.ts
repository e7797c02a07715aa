/**
 * Reads one line word by word. Whoever reads also says what was expected, so running the same reader over an
 * unfinished line yields `?` and Tab.
 */
import { quoted } from './plain-text.ts';
import { alternatives, closestWord, didYouMean, keywordAlternatives } from './suggestion.ts';

/** Something that may come next. */
export type Hint =
  /** A `quiet` word completes, but is listed only once it has been begun. */
  | { readonly kind: 'word'; readonly word: string; readonly help: string; readonly quiet?: boolean }
  | { readonly kind: 'value'; readonly placeholder: string; readonly help: string; readonly freeText?: boolean }
  /** The name of an entry of the kind with this keyword, which has the setting `needs`. */
  | { readonly kind: 'name'; readonly of: string; readonly prefix: string; readonly needs?: string }
  | { readonly kind: 'end' };

/** Keywords in lower case, each with its help. */
export type Keywords = Readonly<Record<string, string>>;

/** Why a line cannot be read. It is no Error, as stack traces would be most of the cost of reading. */
export class Fault {
  readonly kind: 'invalid' | 'incomplete' | 'ambiguous';
  readonly at: number;
  readonly message: string;

  constructor(kind: Fault['kind'], at: number, message: string) {
    this.kind = kind;
    this.at = at;
    this.message = message;
  }
}

const SPACE = /\s*/y;
const WORD = /[^\s,]*/y;

export class Scanner {
  readonly text: string;
  /** True at the shell. In a file, keywords are whole. */
  readonly abbreviates: boolean;
  /** What was expected at the end of the text. */
  readonly hints: Hint[] = [];
  /** Where the next word starts. */
  at = 0;
  /** Where the word last taken started. */
  lastAt = 0;
  /** The text ends inside free text, where `?` is a character like any other. */
  inFreeText = false;
  /** Why an optional part did not fit, which explains a word left over better than "unexpected". */
  passedOver?: Fault;

  constructor(text: string, abbreviates = false) {
    this.text = text;
    this.abbreviates = abbreviates;
    this.moveTo(0);
  }

  get atEnd(): boolean {
    return this.at >= this.text.length;
  }

  get rest(): string {
    return this.text.slice(this.at);
  }

  moveTo(position: number): void {
    SPACE.lastIndex = position;
    SPACE.test(this.text);
    this.at = SPACE.lastIndex;
  }

  /** The next word, which ends at a space or a comma. */
  peek(): string {
    WORD.lastIndex = this.at;
    WORD.test(this.text);
    return this.text.slice(this.at, WORD.lastIndex);
  }

  /** Takes the next word, or as many characters as given. */
  take(length = this.peek().length): string {
    this.lastAt = this.at;
    this.moveTo(this.at + length);
    return this.text.slice(this.lastAt, this.lastAt + length);
  }

  takeComma(): boolean {
    if (this.text[this.at] !== ',') return false;
    this.moveTo(this.at + 1);
    return true;
  }

  expect(hint: Hint): void {
    if (this.atEnd) this.hints.push(hint);
  }

  expectWords(keywords: Keywords, quiet = false): void {
    if (!this.atEnd) return;
    for (const [word, help] of Object.entries(keywords)) this.hints.push({ kind: 'word', word, help, quiet });
  }

  /** Refuses the line, by default at the word last taken. */
  fail(message: string, at = this.lastAt): never {
    throw new Fault('invalid', at, message);
  }

  /** Refuses the line if it ends here. `what` reads like "a port". */
  need(what: string): void {
    if (this.atEnd) throw new Fault('incomplete', this.at, `The line ends where ${what} should follow.`);
    if (this.text[this.at] === ',') this.fail(`A comma stands where ${what} should.`, this.at);
  }

  /** Takes the next word if it is one of these. `whole` is for words that a name could be mistaken for. */
  tryKeyword<Word extends string>(keywords: Readonly<Record<Word, string>>, whole = false): Word | undefined {
    this.expectWords(keywords);
    const typed = this.peek().toLowerCase();
    let found = Object.hasOwn(keywords, typed) ? typed : undefined;
    if (found === undefined && this.abbreviates && !whole && typed !== '') {
      found = this.onlyOne(Object.keys(keywords).filter((word) => word.startsWith(typed)));
    }
    if (found !== undefined) this.take();
    return found as Word | undefined;
  }

  keyword<Word extends string>(keywords: Readonly<Record<Word, string>>, whole = false): Word {
    const found = this.tryKeyword(keywords, whole);
    if (found !== undefined) return found;
    const words = Object.keys(keywords);
    this.need(keywordAlternatives(words));
    const typed = this.take();
    if (words.length === 1) this.fail(`Only "${words[0]}" can stand here, not ${quoted(typed)}.`);
    return this.fail(`${quoted(typed)} is not ${keywordAlternatives(words)}.${didYouMean(meantKeyword(typed, words))}`);
  }

  /** Refuses the next word if it abbreviates several keywords. */
  onlyOne(matches: readonly string[]): string | undefined {
    if (matches.length < 2) return matches[0];
    throw new Fault('ambiguous', this.at, `${quoted(this.peek())} could be ${alternatives([...matches].sort())}.`);
  }

  /** Refuses anything that is left. */
  finish(): void {
    this.expect({ kind: 'end' });
    if (this.atEnd) return;
    if (this.passedOver && this.passedOver.at >= this.at) throw this.passedOver;
    // What follows the first word may be a secret.
    this.fail(`${quoted(this.rest.split(/\s/, 1)[0])} is more than this line takes.`, this.at);
  }
}

/** The keyword that was misspelt or, where keywords must be whole, cut short. */
export function meantKeyword(typed: string, words: readonly string[]): string | undefined {
  const begun = words.filter((word) => word.startsWith(typed.toLowerCase()));
  return begun.length === 1 ? begun[0] : closestWord(typed, words);
}
