/** Assertions: promises about what the filters do, which every commit must keep. */
import { namedEntries, setting } from '../../config/declaration.ts';
import { choice } from '../../config/grammar.ts';
import { checkMatch, match } from '../filters/match.ts';

const expectations = choice({
  allow: 'Every session that matches is allowed',
  deny: 'No session that matches is allowed',
});

export const assertion = namedEntries({
  keyword: 'assert',
  noun: 'assertion',
  area: 'filters',
  help: 'A promise that is proved at every commit, for all packets and all states of the profiles',
  settings: {
    ...match,
    expect: setting('expect', expectations, 'What is promised', { required: true, group: 'What happens' }),
  },
  check: checkMatch,
});
