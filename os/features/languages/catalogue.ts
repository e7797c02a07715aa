/** A language, as the daemon stores it and hands it to the web pages. */

export interface Catalogue {
  readonly tag: string;
  /** One digit for each count up to `PLURAL_TABLE_LENGTH`: which form it takes. */
  readonly plurals: string;
  /** The English text, with "|" between singular and plural, then each form of its translation. */
  readonly texts: readonly (readonly [english: string, ...forms: string[]])[];
}

/** What the pages choose from. A language's stamp changes whenever its catalogue does. */
export interface Offer {
  readonly chosen: string;
  readonly stamps: Readonly<Record<string, string>>;
}

export const ENGLISH = 'en';
export const PLACEHOLDER = /\{(\w+)\}/g;

/** Past this, the rules for whole numbers depend only on the last two digits. */
export const PLURAL_TABLE_LENGTH = 200;

export function pluralForm(plurals: string, count: number): number {
  return Number(plurals[count < PLURAL_TABLE_LENGTH ? count : 100 + (count % 100)]);
}

/** A language with perhaps a script and a region (RFC 5646, 2.1), from that form or gettext's `pt_BR`. */
export function languageTag(text: string): string | undefined {
  const [, language, script, region] =
    /^([a-z]{2,3})(?:[-_]([a-z]{4}))?(?:[-_]([a-z]{2}|\d{3}))?$/.exec(text.toLowerCase()) ?? [];
  if (language === undefined) return undefined;
  return [language, script?.replace(/^./, (first) => first.toUpperCase()), region?.toUpperCase()]
    .filter(Boolean)
    .join('-');
}
