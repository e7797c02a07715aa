/** Language files for the web pages: installing, listing, fetching and removing them. */
import { optional } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { CommandFailure, command } from '../command.ts';
import { language } from '../display/declarations.ts';
import type { Feature } from '../feature.ts';
import { hostPath, readGiven, type Wanted } from '../given-file.ts';
import { column, figure, table } from '../layout.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { type Catalogue, ENGLISH } from './catalogue.ts';
import { GERMAN, poFiles, shelf, shippedGerman } from './shelf.ts';

const LANGUAGE_FILE: Wanted = { words: 'language install', what: 'language file', largestBytes: 2 ** 20 };

async function englishTexts(): Promise<ReadonlySet<string>> {
  return new Set((await shippedGerman()).entries.map((await poFiles()).keyOf));
}

function coverage(catalogue: Catalogue | undefined, all: ReadonlySet<string>) {
  const done = new Set(catalogue?.texts.map(([english]) => english));
  const unknown = [...done].filter((english) => !all.has(english));
  return { translated: done.size - unknown.length, texts: all.size, unknown };
}

const install = command({
  words: LANGUAGE_FILE.words,
  help: 'Add or replace a language for the web pages: a PO file, or text that you paste',
  area: 'setup',
  argument: optional(hostPath('/root/fr.po')),
  takesFile: 'A language file (.po)',
  async run(context, path) {
    const { appliance, login, configuration } = context;
    const given = await readGiven(context, LANGUAGE_FILE, path);
    const source = typeof given === 'string' ? given.replace(/end$/, '') : given;
    if (Buffer.byteLength(source) > LANGUAGE_FILE.largestBytes)
      throw new CommandFailure('A language file can be at most 1 MB.');
    const file = (await poFiles()).readLanguageFile(source);
    const { unknown, ...counts } = coverage(file.catalogue, await englishTexts());
    if (counts.translated === 0) throw new CommandFailure('This file translates none of the texts of this Ashlar.');
    await appliance.running(shelf).install(file);
    if (unknown.length > 0)
      await context.warn(
        `Texts that this Ashlar does not have: ${unknown.length}. The first is ${quoted(unknown[0])}.`,
      );
    logDeed(appliance.log, 'event', `Language ${file.catalogue.tag} installed`, login, configuration);
    return { language: file.catalogue.tag, ...counts };
  },
  render: ({ language, translated, texts }) => `Installed "${language}", with ${translated} of ${texts} texts.`,
});

const remove = command({
  words: 'language remove',
  help: 'Remove a language that was installed',
  area: 'setup',
  argument: language,
  async run({ appliance, login, configuration, warn }, tag) {
    const part = appliance.running(shelf);
    await part.remove(tag);
    logDeed(appliance.log, 'event', `Language ${tag} removed`, login, configuration);
    if (part.offer().chosen === tag) for (const warning of part.warnings(configuration)) await warn(warning);
  },
});

const list = command({
  words: 'show languages',
  help: 'The languages of the web pages, and how complete each is',
  area: 'setup',
  givesWay: true,
  async run({ appliance }) {
    const part = appliance.running(shelf);
    const all = await englishTexts();
    const installed = part.installed();
    const describe = async ([tag, stamp]: [string, string]) => {
      const own = tag === GERMAN ? await part.language(tag) : installed.find((each) => each.tag === tag);
      const { translated, texts } = coverage(own, all);
      return { language: tag, installed: stamp !== '', translated: tag === ENGLISH ? texts : translated, texts };
    };
    return Promise.all(Object.entries(part.offer().stamps).map(describe));
  },
  render: (rows) =>
    table(rows, [
      column('Language', (row) => row.language),
      column('Origin', (row) => (row.installed ? 'installed' : 'shipped')),
      figure('Translated', (row) => `${Math.floor((100 * row.translated) / row.texts)}%`),
    ]),
});

const template = command({
  words: 'show languages template',
  help: 'A PO file of every English text, with what a language has translated so far',
  area: 'setup',
  givesWay: true,
  argument: optional(language),
  async run({ appliance }, tag = '') {
    const { keyOf, writeLanguageFile, ENGLISH_PLURALS } = await poFiles();
    const own = await appliance.running(shelf).language(tag);
    const done = new Map(own?.texts.map(([english, ...forms]) => [english, forms]));
    const entries = (await shippedGerman()).entries.map((entry) => ({ ...entry, forms: done.get(keyOf(entry)) ?? [] }));
    const text = writeLanguageFile(tag, own?.pluralForms ?? ENGLISH_PLURALS, entries);
    return { name: tag ? `${tag}.po` : 'ashlar.pot', text };
  },
  render: ({ text }) => text.trimEnd(),
});

export const languages: Feature = {
  name: 'languages',
  leadingWords: { language: 'Language files for the web pages' },
  commands: [install, remove, list, template],
  running: [shelf],
};
