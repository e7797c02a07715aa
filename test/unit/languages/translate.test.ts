import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { messageTexts, pageTexts } from '../../../images/host/words/source-texts.ts';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { keyOf } from '../../../os/features/languages/po-file.ts';
import { shippedGerman } from '../../../os/features/languages/shelf.ts';
import { formatsFor } from '../../../shell/web/words/formats.ts';
import { english, translator } from '../../../shell/web/words/translate.ts';
import { TestBox } from '../../support/daemon.ts';

const { catalogue } = await shippedGerman();
const t = translator(catalogue);

test('values are filled in once, and a count picks the form', () => {
  assert.is(t('{first} to {last} of {total}', { first: '{last}', last: '$&', total: 3 }), '{last} bis $& von 3');
  assert.equal(
    [0, 1, '1.001'].map((count) => t('{count} day|{count} days', { count })),
    ['0 Tage', '1 Tag', '1.001 Tage'],
  );
  assert.is(t('{count} yak|{count} yaks', { count: 2 }), '2 yaks');
  assert.is(t('constructor'), 'constructor');
});

test("the reader's real messages come out in German, with keywords and typed text as they were", async () => {
  const cases = [
    ['gateway 1.2.3.400', 'Zeile 1: "1.2.3.400" ist keine Adresse. Jede ihrer Zahlen liegt zwischen 0 und 255.'],
    ['gateway', 'Zeile 1: Die Eingabe endet zu früh. Es fehlt: eine Adresse.'],
    ['display\n date isp', 'Zeile 2: "isp" passt hier nicht. Erwartet wird: iso, us, uk oder full. Meinten Sie „iso“?'],
    ['group g', 'Zeile 1: group g: Die Zeile „address ADRESSEN“ oder „port PORTS“ fehlt.'],
  ];
  for (const [text, german] of cases) {
    const { problems } = await readConfiguration(SCHEMA, text);
    assert.is(t(describeFileProblem(problems[0])), german);
  }
});

test('clauses and counts inside a message are translated, and names and quotations are not', () => {
  assert.is(
    t('This would lock you out: the http service would be off.'),
    'Damit würden Sie sich aussperren: Der Dienst http wäre aus.',
  );
  assert.is(t('Ended 1 session.\nEnded 3 sessions.'), '1 Sitzung beendet.\n3 Sitzungen beendet.');
  assert.is(t('Group Home holds no ports.'), 'Die Gruppe Home enthält keine Ports.');
  assert.is(t('"a could be b. Or c or d" could be x or y.'), '"a could be b. Or c or d" ist mehrdeutig: x oder y.');
  assert.is(t('Yaks graze. Nothing was changed.'), 'Yaks graze. Es wurde nichts geändert.');
  assert.is(
    t("10.0.0.1 is the appliance's own address, so it cannot be leased."),
    '10.0.0.1 ist die eigene Adresse der Firewall und kann daher nicht vergeben werden.',
  );
});

test("a trace's steps are translated", async () => {
  const box = await TestBox.start();
  const { steps } = JSON.parse(await box.exec('trace from wan tcp 198.51.100.1 5000 203.0.113.10 25 | json'));
  assert.equal(
    steps.map(({ text }) => t(text)),
    ['Stealth, auf dem Weg zur anderen Seite', 'Keiner passt, also gilt: default-filter sagt drop (wan nach lan)'],
  );
});

test('no template is hidden by another', () => {
  for (const [template, german] of catalogue.texts.filter(([text]) => /\{1\}.*[.?]$/.test(text))) {
    const filled = (text) => text.replace(/\{(\d)\}/g, 'V$1');
    assert.is(t(filled(template)), filled(german));
  }
});

test('a message past the limits is left as it is', () => {
  for (const long of [`${'x'.repeat(700)} is not a date.`, 'Nothing was changed. '.repeat(1000)])
    assert.is(t(long), long);
});

test('formats follow the display entry, the zone and the language', () => {
  const display = { padAddresses: true, grouping: 'dot', decimal: 'comma', date: 'full' };
  const standing = { display, timezone: 'Europe/Berlin' };
  const f = formatsFor(standing, { language: 'de', t });
  assert.equal(
    [
      f.number(1234567.25, 2),
      f.size(1_500_000),
      f.rate(20e6),
      f.duration(7_440_000),
      f.briefDuration(0),
      f.addresses('10.0.0.1/8'),
    ],
    ['1.234.567,25', '1,5\u00a0MB', '20,0\u00a0Mbit/s', '2 Stunden 4 Minuten', '0\u00a0s', '010.000.000.001/8'],
  );
  assert.is(f.dateTime('2026-02-28T23:30:00Z'), '1. März 2026 00:30:00');
  assert.is(
    formatsFor(standing, { language: 'en', t: english }).dateTime(Date.UTC(2026, 6, 1)),
    '1st July 2026 02:00:00',
  );
});

test('texts are found in pages and messages, but not in the log', () => {
  assert.equal(
    pageTexts("t(a ? 'One' : 'Two'); b.t('{count} x|{count} xs', v); phrase('Three'); t(other)").map(keyOf),
    ['One', 'Two', '{count} x|{count} xs', 'Three'],
  );
  const source =
    // biome-ignore lint/suspicious/noTemplateCurlyInString: it is source text.
    "fail(`${a} is not ${b}.${hint}`); need('a yak'); log.write('event', 'It began. ' + 'It ended.'); column('Age', f)";
  assert.equal(messageTexts(source).map(keyOf), ['{1} is not {2}.', 'a yak', 'Age']);
});

test.run();
