export const FRENCH_HEADER = 'msgid ""\nmsgstr ""\n"Language: fr\\n"\n"Plural-Forms: nplurals=2; plural=(n > 1);\\n"\n';

/** The first text is on line 5, and each takes two lines. */
export function languageFile(texts, header = FRENCH_HEADER) {
  const entry = ([english, other]) => `msgid ${JSON.stringify(english)}\nmsgstr ${JSON.stringify(other)}\n`;
  return header + Object.entries(texts).map(entry).join('');
}
