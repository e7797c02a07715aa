import { line, setting } from '../../config/declaration.ts';
import { clause, record } from '../../config/grammar.ts';
import { host } from '../../config/values/addresses.ts';
import { portNumber } from '../../config/values/protocols.ts';
import { forbidSendingLog } from '../log/readers.ts';

export const SYSLOG_PORT = 514;

export const syslogServer = line(
  'setup',
  setting(
    'syslog server',
    record({ host }, { port: clause(`Another UDP port than ${SYSLOG_PORT}`, portNumber) }),
    'Where the "syslog" target sends, in place of a server that comes with a lease',
    { group: 'Logging' },
  ),
  { forbidCommit: forbidSendingLog },
);
