// When this fails: run `npm run words`, and fill in each empty msgstr in etc/languages/de.po.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { englishTexts } from '../../../images/host/words/english.ts';
import { keyOf } from '../../../os/features/languages/po-file.ts';
import { shippedGerman } from '../../../os/features/languages/shelf.ts';

const english = new Set(englishTexts('.').map(keyOf));
const { catalogue, entries } = await shippedGerman();

test('every text has German', () => {
  const german = new Set(catalogue.texts.map(([text]) => text));
  assert.equal(
    [...english].filter((text) => !german.has(text)),
    [],
  );
});

test('every entry is still used', () => {
  assert.equal(
    entries.map(keyOf).filter((text) => !english.has(text)),
    [],
  );
});

test.run();
