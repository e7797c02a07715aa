import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readLanguageFile } from '../../../os/features/languages/po-file.ts';
import { FACTORY, TELNET, TestBox } from '../../support/daemon.ts';
import { FRENCH_HEADER, languageFile } from '../../support/language-file.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { withWeb } from '../../support/web.ts';

const fileFor = (tag, menu) => languageFile({ Menu: menu }, FRENCH_HEADER.replace('fr', tag));
const pasted = (text) => ['language install', ...text.split('\n'), 'end'];
const tagsOn = async (box) => (await box.show('languages')).map(({ language }) => language);

async function pageFor(web, acceptLanguage) {
  const { text } = await web.get('/', { 'accept-language': acceptLanguage });
  return { text, language: /<html lang="([\w-]+)"/.exec(text)[1] };
}

test('a new box follows the browser, and "display language" overrules it', () =>
  withWeb({ config: FACTORY }, async (web) => {
    await web.box.exec(...pasted(fileFor('pt_BR', 'Cardápio')));
    const wishes = {
      'de-AT,en;q=0.5': 'de',
      'ja, en;q=0.2, DE;q=0.8': 'de',
      'en-GB,de': 'en',
      'de;q=0': 'en',
      pt: 'pt-BR',
      '*;;,': 'en',
    };
    for (const [header, tag] of Object.entries(wishes)) assert.is((await pageFor(web, header)).language, tag, header);
    await web.box.configure('display', 'language de');
    assert.match((await pageFor(web, 'en')).text, 'Zum Inhalt springen');
  }));

test('a language shows at once when installed, replaced or removed, and its markup stays text', () =>
  withWeb({ config: FACTORY }, async (web) => {
    assert.match(await web.box.configure('display', 'language fr'), 'The language "fr" is not installed');
    assert.is((await pageFor(web, 'de')).language, 'en');
    await web.box.exec(...pasted(fileFor('fr', 'La carte')));
    assert.match((await pageFor(web, 'de')).text, 'La carte');
    await web.box.exec(...pasted(fileFor('fr', '"><b>carte')));
    const { text } = await pageFor(web, 'de');
    assert.match(text, '&quot;&gt;&lt;b&gt;carte');
    assert.not.match(text, '<b>carte');
    assert.match(await web.box.exec('language remove fr'), 'is not installed');
    assert.is((await pageFor(web, 'de')).language, 'en');
  }));

test('an installed German corrects the shipped one', () =>
  withWeb({ config: FACTORY }, async (web) => {
    assert.match(await web.box.refused('language remove de'), 'No language file was installed');
    await web.box.exec(...pasted(fileFor('de', 'Auswahlliste')));
    const { text } = await pageFor(web, 'de');
    for (const word of ['Auswahlliste', 'Zum Inhalt springen']) assert.match(text, word);
  }));

test('the template can be filled in and installed, outlasts a restart, and goes with a reset', async () => {
  const box = await TestBox.start({ config: `${FACTORY.replace(/^end$/m, '')}\ndisplay\n language fr\nend` });
  assert.match(await box.exec('show log'), 'The language "fr" is not installed');
  const path = join(scratchFolder(), 'fr.po');
  const blank = await box.exec('show languages template fr');
  writeFileSync(path, blank.replace('"Menu"\nmsgstr ""', '"Menu"\nmsgstr "La carte"'));
  assert.match(await box.exec(`language install ${path}`), 'Installed "fr", with 1 of');
  assert.match(await (await box.login(TELNET)).refused(`language install ${path}`), 'Only "ashlar shell"');
  await box.restart();
  assert.equal(readLanguageFile(await box.exec('show languages template fr')).catalogue.texts, [['Menu', 'La carte']]);
  await box.exec('factory-reset', 'yes');
  assert.equal(await tagsOn(box), ['en', 'de']);
});

test('a file that is too large, too many or of no use changes nothing', async () => {
  const box = await TestBox.start();
  const padding = `#${'x'.repeat(50_000)}\n`.repeat(22);
  assert.match(await box.refused(...pasted(fileFor('fr', 'x') + padding)), 'at most 1 MB');
  assert.match(await box.refused(...pasted(languageFile({ Yak: 'Yack' }))), 'translates none');
  assert.match(await box.refused(...pasted(languageFile({ Menu: '{x}' }))), /^% Error: line 5: The English text/);
  const tags = ['fr', 'es', 'it', 'nl', 'pl', 'sv', 'da', 'fi'];
  for (const tag of [...tags, 'fi']) await box.exec(...pasted(fileFor(tag, 'x')));
  assert.match(await box.refused(...pasted(fileFor('cs', 'x'))), 'At most 8 languages');
  assert.equal(await tagsOn(box), ['en', 'de', ...tags]);
});

test('a text whose English was changed by mistake draws a warning', async () => {
  const box = await TestBox.start();
  assert.match(
    await box.exec(...pasted(languageFile({ Menu: 'Carte', 'Log  in': 'Connexion' }))),
    'The first is "Log  in".',
  );
});

test.run();
