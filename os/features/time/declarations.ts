/** Where the time comes from, and when it may be fetched. */
import { line, setting } from '../../config/declaration.ts';
import { choice, list, optional, record } from '../../config/grammar.ts';
import { host } from '../../config/values/addresses.ts';
import type { TimeProtocol } from '../../services/time/messages.ts';
import { condition } from '../profiles/declarations.ts';

const protocol = choice<TimeProtocol>({
  ntp: 'NTP, on UDP port 123 (the default)',
  rfc868: 'The older protocol, on UDP port 37',
});

export const timeServer = line(
  'setup',
  setting(
    'time server',
    record({ hosts: list(host, { syntax: 'HOSTS', max: 8 }), protocol: optional(protocol) }),
    'The servers that set the clock, tried in turn, in place of those that come with a lease',
    { label: 'Time servers', group: 'Time' },
  ),
  { seeAlso: ['show clock', 'clock set', 'clock sync'] },
);

export const timeProfile = line(
  'setup',
  setting('time profile', condition, 'Once the clock is set, ask a server only while a profile is active, or is not', {
    label: 'When to ask',
    group: 'Time',
    rare: true,
  }),
);
