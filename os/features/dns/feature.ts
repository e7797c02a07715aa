import type { Feature } from '../feature.ts';
import { dnsCommands } from './commands.ts';
import { checkDns, dnsServer, forwardPrivate } from './declarations.ts';
import { relaying } from './relaying.ts';
import { serverNames } from './server-names.ts';

export const dns: Feature = {
  name: 'dns',
  kinds: [dnsServer, forwardPrivate],
  leadingWords: { dns: 'The DNS relay' },
  check: checkDns,
  commands: dnsCommands,
  running: [relaying, serverNames],
};
