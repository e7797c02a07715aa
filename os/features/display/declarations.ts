/** How `show` commands write addresses, numbers and dates for people. */
import { setting, singleton, toggle } from '../../config/declaration.ts';
import { choice, orWord, word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { languageTag } from '../languages/catalogue.ts';

export const language = word<string>({
  placeholder: 'LANGUAGE',
  what: 'a language',
  help: 'en, de, or another that "show languages" lists',
  examples: ['en', 'de'],
  parse: (text, scanner) =>
    languageTag(text) ?? scanner.fail(`${quoted(text)} is not a language. Write one like en, de or pt-BR.`),
  print: (tag) => tag,
});

const grouping = setting(
  'grouping',
  choice({ none: '23656232', comma: '23,656,232', dot: '23.656.232', space: '23 656 232' }),
  'What stands between thousands',
  { default: 'none', label: 'Thousands' },
);

const decimal = setting('decimal', choice({ point: '1.5', comma: '1,5' }), 'What stands before a fraction', {
  default: 'point',
  label: 'Decimal mark',
});

export const display = singleton({
  keyword: 'display',
  seeAlso: ['show languages', 'language install', 'language remove'],
  area: 'setup',
  help: 'How addresses, numbers and dates are shown; never in the configuration or JSON',
  settings: {
    padAddresses: toggle('pad-addresses', 'Show IPv4 addresses in tables as 198.051.100.007'),
    grouping,
    decimal,
    date: setting(
      'date',
      choice({ iso: '2026-02-28', us: '2/28/2026', uk: '28/2/2026', full: '28th February 2026' }),
      'The form of dates',
      { default: 'iso' },
    ),
    protocolInput: setting(
      'protocol-input',
      choice({ basic: 'A menu of ICMP, TCP and UDP', full: 'A menu of every name', number: 'A box for the number' }),
      'How a form asks for a protocol; the shell takes names and numbers alike',
      { default: 'basic' },
    ),
    language: setting(
      'language',
      orWord(language, { auto: 'Whichever the browser asks for' }, true),
      'The language of the web pages; "auto" follows the browser',
      { default: 'auto' },
    ),
  },
  check(entry, report) {
    if (entry.get(grouping) !== (entry.get(decimal) === 'point' ? 'dot' : 'comma')) return;
    report.warning({ entry, setting: grouping }, 'Thousands and fractions have the same mark. Change "decimal" too.');
  },
});
