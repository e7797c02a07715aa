import type { Feature } from '../feature.ts';
import { checkDns, dnsServer } from './declarations.ts';

export const dns: Feature = {
  name: 'dns',
  kinds: [dnsServer],
  leadingWords: { dns: 'The DNS relay' },
  check: checkDns,
};
