/** Makes a `Translate` from a catalogue. What it lacks stays English. */
import { type Catalogue, PLACEHOLDER, pluralForm } from '../../../os/features/languages/catalogue.ts';
import type { Translate } from '../visit.ts';
import { messageTranslator } from './messages.ts';

type Values = NonNullable<Parameters<Translate>[1]>;

function fill(text: string, values: Values): string {
  return text.replace(PLACEHOLDER, (whole, name) => (Object.hasOwn(values, name) ? String(values[name]) : whole));
}

/** A count may come with its digits grouped. */
function countOf({ count }: Values): number {
  return Number(String(count).replace(/\D/g, ''));
}

export const english: Translate = (text, values) => {
  if (!values) return text;
  const [one, many = one] = 'count' in values ? text.split('|') : [text];
  return fill(countOf(values) === 1 ? one : many, values);
};

export function translator({ texts, plurals }: Catalogue): Translate {
  const known = new Map(texts.map(([text, ...forms]) => [text, forms]));
  const withValues = (text: string, values: Values) => {
    const forms = known.get(text);
    return forms && fill(forms[pluralForm(plurals, countOf(values))] ?? forms[0], values);
  };
  const exact = (text: string) => known.get(text)?.[0];
  const message = messageTranslator(known, {
    exact,
    counted(count, noun) {
      const one = noun.replace(/s$/, '');
      return withValues(`{count} ${one}|{count} ${one}s`, { count });
    },
  });
  return (text, values) =>
    values ? (withValues(text, values) ?? english(text, values)) : (exact(text) ?? message(text));
}

/** Marks text for the catalogue that goes through `t` later, as in a constant table. */
export function phrase<Text extends string>(text: Text): Text {
  return text;
}
