/** Delivers one mail to a server. An error's message has the server's own words. */
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import MailComposer from 'nodemailer/lib/mail-composer';
import SMTPConnection from 'nodemailer/lib/smtp-connection';
import { inPlainWords } from '../network-faults.ts';
import { trustedAuthorities } from './authorities.ts';
import type { Mail, Receipt } from './mail.ts';

/** TLS from the first byte (RFC 8314). Any other port uses STARTTLS. */
const IMPLICIT_TLS_PORT = 465;
const CONNECT_MS = 15_000;
const SILENCE_MS = 60_000;
/** For a server that answers a byte at a time. */
const WHOLE_MS = 300_000;

function trustIn({ host, certificate }: Mail['server']): ConnectionOptions {
  const trusted = certificate === undefined ? undefined : new X509Certificate(Buffer.from(certificate, 'base64'));
  return {
    ca: trusted?.toString() ?? trustedAuthorities(),
    // A server that has the very certificate that was configured needs no name.
    checkServerIdentity: (_, shown) => (trusted?.raw.equals(shown.raw) ? undefined : checkServerIdentity(host, shown)),
  };
}

function connectionTo({ server, hostname }: Mail): SMTPConnection {
  return new SMTPConnection({
    host: server.address,
    port: server.port,
    servername: isIP(server.host) ? undefined : server.host,
    name: hostname,
    secure: server.tls && server.port === IMPLICIT_TLS_PORT,
    requireTLS: server.tls,
    ignoreTLS: !server.tls,
    tls: trustIn(server),
    connectionTimeout: CONNECT_MS,
    socketTimeout: SILENCE_MS,
  });
}

function compose({ from, to, time, subject, text }: Mail): Promise<Buffer> {
  // RFC 3834: an away message must not answer it.
  const headers = { 'Auto-Submitted': 'auto-generated' };
  return new MailComposer({ from, to: [...to], date: new Date(time), subject, text, headers }).compile().build();
}

async function converse(connection: SMTPConnection, mail: Mail): Promise<Receipt> {
  const step = <Result>(start: (done: (error?: Error | null, result?: Result) => void) => void) =>
    new Promise<Result | undefined>((resolve, reject) =>
      start((error, result) => (error ? reject(error) : resolve(result))),
    );
  const { user, password } = mail.server;
  const message = await compose(mail);
  await step((done) => connection.connect(done));
  if (user !== undefined) await step((done) => connection.login({ user, pass: password }, done));
  const sent = await step<{ response: string; rejectedErrors?: { response?: string; recipient?: string }[] }>((done) =>
    connection.send({ from: mail.from, to: [...mail.to] }, message, done),
  );
  const refusals = sent?.rejectedErrors?.map(({ recipient, response }) => `${recipient}: ${response}`);
  return { answer: sent?.response ?? '', refusals: refusals ?? [] };
}

export function send(mail: Mail): Promise<Receipt> {
  const connection = connectionTo(mail);
  return new Promise((resolve, reject) => {
    const fail = (error: Error) => {
      reject(inPlainWords(error));
      connection.close();
    };
    const deadline = setTimeout(() => fail(new Error('it took too long')), WHOLE_MS);
    connection.on('error', fail);
    connection.once('end', () => {
      clearTimeout(deadline);
      // The cause, if there is one, comes first.
      setImmediate(() => reject(new Error('it closed the connection')));
    });
    converse(connection, mail).then((receipt) => {
      resolve(receipt);
      connection.quit();
    }, fail);
  });
}
