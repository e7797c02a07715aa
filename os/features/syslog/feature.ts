import type { Feature } from '../feature.ts';
import { syslogServer } from './declarations.ts';
import { syslogSending } from './sending.ts';

export const syslog: Feature = {
  name: 'syslog',
  kinds: [syslogServer],
  leadingWords: { syslog: 'Sending the log to a syslog server' },
  running: [syslogSending],
};
