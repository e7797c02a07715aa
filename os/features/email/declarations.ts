/** Where and when the lines for the `email` target are mailed. */
import { X509Certificate } from 'node:crypto';
import { type Setting, setting, singleton, toggle } from '../../config/declaration.ts';
import { sameValue } from '../../config/entry.ts';
import { clause, list, record, word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import { host } from '../../config/values/addresses.ts';
import { portNumber } from '../../config/values/protocols.ts';
import { duration } from '../../config/values/quantities.ts';
import { text } from '../../config/values/text.ts';
import { DAY_MS } from '../clock.ts';
import { forbidSendingLog } from '../log/readers.ts';

export const SMTP_PORT = 25;
/** RFC 5321 sections 4.1.2 and 4.5.3.1.3, without quoted strings and address literals. */
const MAILBOX = /^[\w#$%&'*+/=^`{}~-]+(\.[\w#$%&'*+/=^`{}~-]+)*@[a-z\d-]+(\.[a-z\d-]+)*$/i;
const LONGEST_MAILBOX = 254;

const mailbox = word<string>({
  placeholder: 'MAILBOX',
  what: 'an email address',
  help: 'An email address',
  examples: ['admin@example.com', 'first.last+firewall@mail.example.org'],
  parse: (written, scanner) =>
    written.length <= LONGEST_MAILBOX && MAILBOX.test(written)
      ? written
      : scanner.fail(`${quoted(written)} is not an email address. Write one like admin@example.com.`),
  print: (address) => address,
});

const EXAMPLE_CERTIFICATE = [
  'MIHKMH4CAQEwBQYDK2VwMBIxEDAOBgNVBAMMB2V4YW1wbGUwHhcNMjYxMjI1MDIyNTU0WhcNMjYxMjI2MDIyNTU0WjASMRAwDgYD',
  'VQQDDAdleGFtcGxlMCowBQYDK2VwAyEAxUA4SZYqN759pp2DBVvRy9Vj69DRW4RPxt4EMIO8OTswBQYDK2VwA0EA6JGh/tVfNkQE',
  '/ymiRgi7HkwjuPlKJjypDkjOWXCMmtvDfQPTjV+nbEBt1l6z785tg7RG6J2afCpAdWTeQ6DRAw==',
].join('');

const certificate = word<string>({
  placeholder: 'BASE64',
  what: 'a certificate',
  help: 'The lines between BEGIN and END of a PEM file, joined into one',
  examples: [EXAMPLE_CERTIFICATE],
  parse(written, scanner) {
    try {
      return new X509Certificate(Buffer.from(written, 'base64')).raw.toString('base64');
    } catch {
      return scanner.fail('This is not a certificate. Join the lines between BEGIN and END of its PEM file into one.');
    }
  },
  print: (value) => value,
});

const settings = {
  server: setting(
    'server',
    record({ host }, { port: clause(`Another port than ${SMTP_PORT}`, portNumber) }),
    'The SMTP server',
  ),
  from: setting('from', mailbox, "The sender, in place of the appliance's name at its domain", { label: 'Sender' }),
  to: setting('to', list(mailbox, { syntax: 'MAILBOXES', max: 16 }), 'The recipients', { label: 'Recipients' }),
  user: setting('smtp-user', text, 'The name to log in to the server with'),
  password: setting('smtp-password', text, 'The password to log in with', { secret: true }),
  tls: toggle('tls', "Insist on TLS, and check the server's certificate"),
  certificate: setting(
    'tls-certificate',
    certificate,
    "Trust only this: the server's own certificate, or its authority's",
    { rare: true },
  ),
  holdBefore: setting('hold-before', duration(0, DAY_MS), 'How long the first line waits for others to join it', {
    default: 30_000,
    rare: true,
  }),
  holdAfter: setting('hold-after', duration(0, DAY_MS), 'The least time between two mails', {
    default: 300_000,
    rare: true,
  }),
};

export const emailEntry = singleton({
  keyword: 'email',
  seeAlso: ['test email'],
  area: 'setup',
  help: 'How the lines for the "email" target are mailed',
  settings,
  check(entry, report) {
    const { server, to, user, password, tls } = settings;
    if (entry.has(server) && !entry.has(to))
      report.warning({ entry, setting: server }, 'No mail is sent until it has "to".');
    if (entry.has(to) && !entry.has(server))
      report.warning({ entry, setting: to }, 'No mail is sent until it has "server".');
    if (entry.has(user) !== entry.has(password)) {
      report.warning({ entry }, 'A login needs both "smtp-user" and "smtp-password".');
    } else if (entry.has(user) && !entry.get(tls)) {
      report.warning({ entry, setting: user }, 'Without "tls" the password crosses the network unencrypted.');
    }
    if (entry.has(settings.certificate) && !entry.get(tls)) {
      report.warning({ entry, setting: settings.certificate }, 'The certificate is not used without "tls".');
    }
  },
  forbidCommit: forbidSendingLog,
  // Whoever chooses the server, or how it is reached, can have the password sent to them.
  forbid(before, after, rights) {
    const isKept = (one: Setting) => sameValue(one, before?.get(one), after?.get(one));
    const { server, tls, certificate, password } = settings;
    if (rights.seesSecrets || !after?.has(password) || [server, tls, certificate].every(isKept)) return undefined;
    if (!isKept(password)) return undefined;
    return 'You may not send the stored password another way. First give a new "smtp-password", or "no smtp-password".';
  },
});
