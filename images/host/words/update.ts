/** `npm run words`: brings etc/languages/de.po into step with the source, and lists what it lacks. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { ENGLISH_PLURALS, keyOf, readLanguageFile, writeLanguageFile } from '../../../os/features/languages/po-file.ts';
import { englishTexts } from './english.ts';

const GERMAN_FILE = 'etc/languages/de.po';
const TEMPLATE_FILE = 'out/ashlar.pot';

const { catalogue, pluralForms } = readLanguageFile(readFileSync(GERMAN_FILE));
const german = new Map(catalogue.texts.map(([english, ...forms]) => [english, forms]));
const blank = englishTexts('.').map((found) => ({ ...found, forms: [] }));
const entries = blank.map((entry) => ({ ...entry, forms: german.get(keyOf(entry)) ?? [] }));

mkdirSync('out', { recursive: true });
writeFileSync(TEMPLATE_FILE, writeLanguageFile('', ENGLISH_PLURALS, blank));
writeFileSync(GERMAN_FILE, writeLanguageFile(catalogue.tag, pluralForms, entries));

const used = new Set(entries.map(keyOf));
const lacking = entries.filter(({ forms }) => forms.length === 0);
for (const [english, forms] of german) if (!used.has(english)) console.log(`removed: ${english} => ${forms.join('|')}`);
for (const entry of lacking) console.log(`lacking: ${keyOf(entry)}`);
console.log(`${GERMAN_FILE} lacks ${lacking.length} of ${entries.length} texts. The template is ${TEMPLATE_FILE}.`);
