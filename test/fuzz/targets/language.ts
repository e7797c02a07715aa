// Language files.
import assert from 'node:assert/strict';
import { CommandFailure } from '../../../os/features/command.ts';
import { readLanguageFile, writeLanguageFile } from '../../../os/features/languages/po-file.ts';
import { FRENCH_HEADER, languageFile } from '../../support/language-file.ts';
import { assertPrintable, unlessRefused } from '../rig/target.ts';

const POLISH = 'nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || !(n%100<20)) ? 1 : 2);';
const COUNTED = 'msgid "{count} host"\nmsgid_plural "{count} hosts"\nmsgstr[0] "un"\nmsgstr[1] "{count} hôtes"\n';

export const target = {
  seeds: [
    languageFile({ Save: 'Garder', 'Hello, {name}': 'Salut, "{name}"\n' }),
    `${FRENCH_HEADER}#, fuzzy\nmsgctxt "a"\nmsgid "a"\n"b"\nmsgstr "\\t\\101"\n#~ msgid "old"\n${COUNTED}`,
    writeLanguageFile('fr', 'nplurals=2; plural=(n*2+1-n/2)%2!=0;', [{ english: 'a', plural: 'b', forms: ['c', 'd'] }]),
    writeLanguageFile('pl', POLISH, [{ english: 'host', plural: 'hosts', forms: ['a', 'b', 'c'] }]),
  ],
  isText: true,

  async run(input) {
    const file = await unlessRefused(() => readLanguageFile(input), CommandFailure);
    if (!file) return;
    const { tag, plurals, texts } = file.catalogue;
    assert.match(plurals, /^\d{200}$/);
    for (const [, ...forms] of texts) assertPrintable(forms.join('').replaceAll('\t', ''));
    assert.deepEqual(
      readLanguageFile(writeLanguageFile(tag, file.pluralForms, file.entries)).catalogue,
      file.catalogue,
    );
  },
};
