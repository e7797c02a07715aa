// Installs a language that brackets every text, and looks for English outside the brackets on each page that links reach.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { englishTexts } from '../../../images/host/words/english.ts';
import { ENGLISH_PLURALS, writeLanguageFile } from '../../../os/features/languages/po-file.ts';
import { FACTORY } from '../../support/daemon.ts';
import { withWeb } from '../../support/web.ts';

const LOG_IN_ENGLISH = '/log';
/** Each language goes by its own name, for whoever cannot read the present one. */
const LANGUAGES = 'English Deutsch';
const NOT_PROSE = /<(script|style|pre|code|kbd|textarea|datalist)\b.*?<\/\1>/gs;
const SHOWN = />([^<]+)<|\s(?:title|placeholder|alt|aria-label)="([^"]+)"/g;
/** A capitalised word, or two words in a row. Names and values are single words in lower case. */
const PROSE = /\b[A-Z][a-z]{2,}\b|(?<![\w-])[a-z]{2,} [a-z]{2,}\b/;

function pseudoLanguage() {
  const bracketed = (found) => [found.english, found.plural].filter(Boolean).map((text) => `⟦${text}⟧`);
  return writeLanguageFile(
    'qps',
    ENGLISH_PLURALS,
    englishTexts('.').map((found) => ({ ...found, forms: bracketed(found) })),
  );
}

function unbracketed(text) {
  const less = text.replace(/⟦[^⟦⟧]*⟧/g, '·');
  return less === text ? text : unbracketed(less);
}

test('no page has text from outside the catalogue', () =>
  withWeb({ config: FACTORY }, async (web) => {
    await web.box.exec('language install', ...pseudoLanguage().split('\n'), 'end');
    await web.box.configure('display', 'language qps');
    const own = `${LANGUAGES} Ashlar ${(await web.box.show('version')).version} ${await web.box.exec('show running-config')}`;
    const paths = new Set(['/', '/login', '/nowhere']);
    const stray = new Map();
    for (const path of paths) {
      const { text, headers } = await web.get(path);
      if (!headers['content-type']?.startsWith('text/html')) continue;
      for (const [, link] of text.matchAll(/<a [^>]*href="(\/[^"?#]*)/g)) paths.add(link);
      if (path === LOG_IN_ENGLISH) continue;
      for (const [, inside, attribute] of unbracketed(text.replace(NOT_PROSE, '')).matchAll(SHOWN)) {
        const shown = (inside ?? attribute).replace(/&\w+;/g, '"').trim();
        const pieces = shown.split('·').map((piece) => piece.trim());
        if (pieces.some((piece) => PROSE.test(piece) && !own.includes(piece))) stray.set(shown, path);
      }
    }
    assert.ok(paths.size > 50, `only ${paths.size} pages`);
    assert.equal(
      [...stray].map(([shown, path]) => `${path}: ${shown}`),
      [],
    );
  }));

test.run();
