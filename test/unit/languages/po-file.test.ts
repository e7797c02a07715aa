import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { pluralForm } from '../../../os/features/languages/catalogue.ts';
import { readPluralForms } from '../../../os/features/languages/plural-forms.ts';
import { readLanguageFile, writeLanguageFile } from '../../../os/features/languages/po-file.ts';
import { FRENCH_HEADER, languageFile } from '../../support/language-file.ts';

const GERMAN = readFileSync('etc/languages/de.po', 'utf8');
const textsOf = (source) => readLanguageFile(source).catalogue.texts;
const DAYS = 'msgid "{count} day"\nmsgid_plural "{count} days"\n';

test('GNU gettext accepts what is written, and what it writes reads the same', () => {
  const { catalogue, pluralForms, entries } = readLanguageFile(GERMAN);
  const input = writeLanguageFile(catalogue.tag, pluralForms, entries);
  execFileSync('msgfmt', ['--check', '-o', '/dev/null', '-'], { input, stdio: 'pipe' });
  assert.equal(textsOf(execFileSync('msgcat', ['--width=40', '-'], { input })), catalogue.texts);
});

test('a file as editors save it reads like a clean one', () => {
  const clean = languageFile({ Home: 'Accueil é' });
  const saved = [
    `\ufeff${clean}`,
    clean.replaceAll('\n', '\r\n'),
    clean.replaceAll('\n', ' \t\n\n  '),
    clean.trimEnd(),
    Buffer.from(`\ufeff${clean}`, 'utf16le'),
    `# mine\n#, fuzzy\n${clean}#, fuzzy\n#~ msgid "Old"\n#~ msgstr "Vieux"\n`,
    `${clean}#, fuzzy\n#| msgid "Kept"\nmsgid "Keep"\nmsgstr "{unsure}"\nmsgid "Next"\nmsgstr ""\n`,
  ];
  for (const source of saved) assert.equal(textsOf(source), [['Home', 'Accueil é']]);
});

test('plural forms go by their numbers, and may leave out the count', () => {
  const file = `${FRENCH_HEADER}${DAYS}msgstr[1] "{count} jours"\nmsgstr[0] "un jour"\n`;
  assert.equal(textsOf(file), [['{count} day|{count} days', 'un jour', '{count} jours']]);
});

test('each fault is refused with its line', () => {
  const faults = [
    ['', 'line 1: The header is missing.'],
    ['{"Home": "Accueil"}', /^line 1: .* does not belong in a PO file/],
    ['msgid ""\nmsgstr "Language: \\n"', 'line 1: The header must name the language'],
    [`${FRENCH_HEADER}"X-Ashlar-Format: 2\\n"`, 'line 1: This file is for a later version'],
    [FRENCH_HEADER.replace('n > 1', 'n + 1'), 'line 1: "Plural-Forms" cannot be read.'],
    [`${FRENCH_HEADER}msgid "a"\nmsgstr "b`, 'line 6: Put the text in straight double quotes.'],
    [`${FRENCH_HEADER}msgid "a"\nmsgstr "b "c""`, 'line 6: Put the text in straight double quotes.'],
    [`${FRENCH_HEADER}msgid "a"\nmsgid "b"\nmsgstr "c"`, 'line 5: An entry has'],
    [`${FRENCH_HEADER}${DAYS}msgstr[0] "jour"`, 'line 5: This needs 2 forms'],
    [`${languageFile({ a: 'b' })}msgid "a"\nmsgstr "c"`, 'line 7: This text is already on line 5.'],
    [languageFile({ a: 'b', 'Hi {name}': 'Salut {nom}' }), 'line 7: The English text has no "{nom}".'],
    [languageFile({ 'Hi {name}': 'Salut' }), 'line 5: The translation lacks "{name}".'],
    [languageFile({ a: 'b\u202e' }), 'line 5: Text cannot hold control characters.'],
    [languageFile({ a: 'b'.repeat(2001) }), 'line 5: A text can be at most 2000'],
    [Buffer.from(languageFile({ a: 'é' }), 'latin1'), 'line 6: Save it as plain text, in UTF-8.'],
    ['x\n'.repeat(50), 'There are 40 more like these.'],
  ];
  for (const [source, expected] of faults) {
    let message = 'accepted';
    try {
      readLanguageFile(source);
    } catch (error) {
      message = error.message;
    }
    assert.match(message, expected, message);
  }
});

test("gettext's formulas pick the forms that CLDR does", () => {
  const languages = {
    ru: [
      'nplurals=3; plural=n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2;',
      'one few many',
    ],
    ar: [
      'nplurals=6; plural=n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5;',
      'zero one two few many other',
    ],
    ja: ['nplurals=1; plural=0', 'other'],
  };
  for (const [tag, [header, names]] of Object.entries(languages)) {
    const [{ table }, rules] = [readPluralForms(header), new Intl.PluralRules(tag)];
    for (let n = 0; n < 1300; n++) assert.is(names.split(' ')[pluralForm(table, n)], rules.select(n), `${tag} ${n}`);
  }
  for (const bad of ['process.exit()', '(n', 'n n', 'n % 0', 'n ? 1', '('.repeat(380)]) {
    assert.is(readPluralForms(`nplurals=2; plural=${bad};`), undefined, bad);
  }
});

test.run();
