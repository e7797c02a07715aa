/** `?` and Tab. Both read the line up to its last word, and use what the reader expected there. */
import type { Configuration } from '../../os/config/configuration.ts';
import { description } from '../../os/config/entry.ts';
import { plainText, quoted } from '../../os/config/plain-text.ts';
import type { Rights } from '../../os/config/rights.ts';
import type { Fault, Hint, Scanner } from '../../os/config/scanner.ts';
import type { Completion } from './conversation.ts';
import { describeFault } from './session.ts';

/** A reading of an unfinished line. */
export interface Attempt {
  readonly scanner: Scanner;
  readonly fault?: Fault;
}

export interface Prospect {
  /** `begun` is the unfinished word that follows the text. */
  attempt(text: string, begun: string): Attempt;
  /** Where the names of entries come from. */
  readonly configuration: Configuration;
  readonly rights: Rights;
}

type Offer = readonly [text: string, help: string];

const MOST_OFFERS = 300;
const LONGEST_DESCRIPTION = 200;

function split(line: string): [before: string, begun: string] {
  let start = line.length;
  while (start > 0 && !/[\s,|]/.test(line[start - 1])) start--;
  return [line.slice(0, start), line.slice(start)];
}

function names(hint: Hint & { kind: 'name' }, { configuration, rights }: Prospect): Offer[] {
  const kind = configuration.schema.kind(hint.of);
  return (kind ? configuration.all(kind) : [])
    .filter((entry) => rights.mayView(entry))
    .filter((entry) => !hint.needs || [...entry.values.keys()].some(({ keyword }) => keyword === hint.needs))
    .map((entry) => [hint.prefix + entry.name, entry.get(description)?.slice(0, LONGEST_DESCRIPTION) ?? '']);
}

/** The keywords and names that start like the unfinished word. */
function words(hints: readonly Hint[], begun: string, prospect: Prospect): Offer[] {
  const offers = hints.flatMap((hint): Offer[] => {
    if (hint.kind === 'name') return names(hint, prospect);
    return hint.kind === 'word' && !(hint.quiet && begun === '') ? [[hint.word, hint.help]] : [];
  });
  const matching = offers.filter(([text]) => text.toLowerCase().startsWith(begun.toLowerCase()));
  return [...new Map(matching)].sort(([a], [b]) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
}

function placeholders(hints: readonly Hint[], { configuration }: Prospect): Offer[] {
  const offers = hints.flatMap((hint): Offer[] => {
    if (hint.kind === 'value') return [[hint.placeholder, hint.help]];
    const isKnown = hint.kind === 'name' && configuration.schema.kind(hint.of);
    return isKnown ? [[`${hint.prefix}NAME`, `The name of a ${hint.of}`]] : [];
  });
  return [...new Map(offers)];
}

function isInFreeText({ inFreeText, hints }: Scanner, begun: string): boolean {
  return inFreeText || (begun !== '' && hints.some((hint) => hint.kind === 'value' && hint.freeText));
}

function layOut(offers: readonly Offer[]): string[] {
  const shown = offers.slice(0, MOST_OFFERS);
  const width = Math.max(...shown.map(([text]) => text.length));
  const lines = shown.map(([text, help]) => `  ${text.padEnd(width)}  ${help}`.trimEnd());
  return offers.length > shown.length ? [...lines, `  and ${offers.length - shown.length} more`] : lines;
}

function helpLines({ scanner, fault }: Attempt, begun: string, prospect: Prospect): string[] {
  if (fault && fault.kind !== 'incomplete')
    return fault.kind === 'invalid' ? [`% ${fault.message}`] : describeFault(fault);
  const { hints } = scanner;
  const offers = words(hints, begun, prospect);
  if (begun === '' || offers.length === 0) offers.unshift(...placeholders(hints, prospect));
  if (begun === '' && hints.some(({ kind }) => kind === 'end')) offers.push(['<cr>', '']);
  if (offers.length > 0) return layOut(offers);
  return [begun === '' ? '% There is nothing to choose from here.' : `% Nothing here starts with ${quoted(begun)}.`];
}

export function helpFor(line: string, prospect: Prospect): string | undefined {
  const [before, begun] = split(line);
  const attempt = prospect.attempt(before, begun);
  if (isInFreeText(attempt.scanner, begun)) return undefined;
  return plainText(`${helpLines(attempt, begun, prospect).join('\n')}\n`);
}

function commonStart(texts: readonly string[]): string {
  const [first, last] = [texts[0], texts[texts.length - 1].toLowerCase()];
  let length = 0;
  while (length < first.length && first[length].toLowerCase() === last[length]) length++;
  return first.slice(0, length);
}

export function completionOf(line: string, prospect: Prospect): Completion {
  const [before, begun] = split(line);
  const { scanner, fault } = prospect.attempt(before, begun);
  const isStuck = isInFreeText(scanner, begun) || (fault && fault.kind !== 'incomplete');
  const offers = isStuck ? [] : words(scanner.hints, begun, prospect);
  const choices = offers.map(([text]) => text).filter((text) => text !== '|');
  if (choices.length === 0) return { line, choices: [] };
  if (choices.length === 1) return { line: `${before}${choices[0]} `, choices: [] };
  return { line: before + commonStart(choices), choices: choices.slice(0, MOST_OFFERS) };
}
