/**
 * Translates a finished message of the daemon's, by finding the template that each sentence was made from. Matching
 * never backtracks, and long text is left as it is, so the time is bounded.
 */
import { sentencesOf } from './sentences.ts';

const LONGEST_MESSAGE = 4000;
const LONGEST_SENTENCE = 600;
const MOST_TEMPLATES = 2000;
const DEEPEST_CLAUSE = 2;
const SLOT = /\{(\d)\}/g;
/** "line 12: " or an entry's title, as in "filter mail: ". */
const PLACE = /^(?:line (\d+)|[a-z][a-z-]*(?: [\w.-]+){0,2}): /;

interface Template {
  /** What stands before, between and after the slots. */
  readonly literals: readonly string[];
  readonly slots: readonly string[];
  readonly translation: string;
}

export interface Glossary {
  exact(english: string): string | undefined;
  /** For "3 sessions". */
  counted(count: string, noun: string): string | undefined;
}

function endsInQuotes(text: string): boolean {
  return text.split('"').length % 2 === 0;
}

function valuesIn(text: string, { literals }: Template): string[] | undefined {
  const last = literals[literals.length - 1];
  if (!text.startsWith(literals[0]) || !text.endsWith(last)) return undefined;
  const values: string[] = [];
  let at = literals[0].length;
  for (const literal of literals.slice(1, -1)) {
    let end = text.indexOf(literal, at);
    // The template's words may also stand in what somebody typed.
    if (end >= 0 && endsInQuotes(text.slice(at, end))) end = text.indexOf(literal, text.indexOf('"', end) + 1);
    if (end < at) return undefined;
    values.push(text.slice(at, end));
    at = end + literal.length;
  }
  const end = text.length - last.length;
  return end < at ? undefined : [...values, text.slice(at, end)];
}

export function messageTranslator(texts: ReadonlyMap<string, readonly string[]>, glossary: Glossary) {
  const templates = [...texts]
    .filter(([english]) => english.includes('{1}'))
    .slice(0, MOST_TEMPLATES)
    .map(([english, [translation]]): Template => {
      const pieces = english.split(SLOT);
      return { literals: pieces.filter((_, at) => at % 2 === 0), slots: pieces.filter((_, at) => at % 2), translation };
    })
    .sort((a, b) => b.literals.join('').length - a.literals.join('').length);
  const isSentence = ({ literals }: Template) => /[.?]$/.test(literals[literals.length - 1]);
  const sentences = templates.filter(isSentence);
  const clauses = templates.filter((template) => !isSentence(template));

  function filled(text: string, candidates: readonly Template[], inner: (value: string) => string) {
    for (const template of candidates) {
      const values = valuesIn(text, template);
      if (!values) continue;
      const { literals, slots, translation } = template;
      return translation.replace(SLOT, (_, slot) => {
        const at = slots.indexOf(slot);
        return endsInQuotes(literals.slice(0, at + 1).join('')) ? values[at] : inner(values[at]);
      });
    }
    return undefined;
  }

  /** A single word may be somebody's name for something, so only phrases are translated. */
  function phrase(value: string): string {
    if (!value.includes(' ')) return value;
    return (
      glossary.exact(value) ??
      value.replace(/"[^"]*"|(?<![\w.])(\d+) ([a-z]+)\b|(?<= )(or|and)(?= )/g, (whole, count, noun, joiner) =>
        joiner ? (glossary.exact(joiner) ?? whole) : (count && glossary.counted(count, noun)) || whole,
      )
    );
  }

  function clause(value: string, depth = 0): string {
    if (!value.includes(' ') || depth === DEEPEST_CLAUSE) return phrase(value);
    return glossary.exact(value) ?? filled(value, clauses, (inner) => clause(inner, depth + 1)) ?? phrase(value);
  }

  function sentence(text: string): string {
    const isWhole = /[.?]$/.test(text);
    if (text.length > LONGEST_SENTENCE || !(isWhole || /^[a-z]/.test(text))) return text;
    return glossary.exact(text) ?? filled(text, isWhole ? sentences : clauses, clause) ?? text;
  }

  function line(text: string): string {
    let [lead, rest] = ['', text];
    for (let place = PLACE.exec(rest); place; place = PLACE.exec(rest)) {
      const numbered = place[1] && glossary.exact('line {number}')?.replace('{number}', place[1]);
      lead += numbered ? `${numbered}: ` : place[0];
      rest = rest.slice(place[0].length);
    }
    return lead + sentencesOf(rest).map(sentence).join(' ');
  }

  return (message: string): string =>
    message.length > LONGEST_MESSAGE ? message : message.split('\n').map(line).join('\n');
}
