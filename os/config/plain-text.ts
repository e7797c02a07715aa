/** Keeps users' text from acting on a terminal. */

/** Control characters, line separators, the marks that reorder text, and halves of surrogate pairs. */
export const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/u;
const UNPRINTABLE_BUT_NEWLINE = new RegExp(`(?!\\n)${UNPRINTABLE.source}`, 'gu');

/** Writes what a terminal would act on as `\u001b`, which also keeps JSON valid. Newlines stay. */
export function plainText(text: string): string {
  return text.replace(UNPRINTABLE_BUT_NEWLINE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

const LONGEST_QUOTATION = 64;

/** What somebody typed, fit to stand in a message. */
export function quoted(text: string): string {
  const shown = text.length > LONGEST_QUOTATION ? `${text.slice(0, LONGEST_QUOTATION)}...` : text;
  return `"${plainText(shown).replaceAll('\n', '\\u000a')}"`;
}

/** The first of many messages, and then how many are left out. */
export function firstOf(messages: readonly string[], most: number): string[] {
  const more = messages.length - most;
  return more > 0 ? [...messages.slice(0, most), `There are ${more} more like these.`] : [...messages];
}
