// Real servers, each started in a host of the test's own network.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PACKAGE_ROOT, until } from '../../support/namespaces.ts';

const SMTP_SERVER = fileURLToPath(new URL('smtp-server.py', import.meta.url));
const UNPACKED = join(PACKAGE_ROOT, 'out/unpacked');
const FIELDS = ['fromhost-ip', 'protocol-version', 'pri-text', 'hostname', 'app-name', 'msgid', 'msg'];

const chronyProgram = (path) => (existsSync(path) ? path : join(UNPACKED, path));
const jsonLines = (text) => (text.match(/^\{.*\}(?=\n)/gm) ?? []).map((line) => JSON.parse(line));

/** `messages` gives the fields as rsyslog has parsed them. */
export async function startRsyslog(host) {
  const file = join(host.folder, 'messages');
  const fields = FIELDS.map((name) => `property(name="${name}" outname="${name}" format="jsonf")`);
  const settings = `
    module(load="imudp")
    input(type="imudp" port="514")
    template(name="fields" type="list" option.jsonf="on") { ${fields.join(' ')} }
    action(type="omfile" file="${file}" template="fields")
    `;
  await host.serve('udp', 514, ['/usr/sbin/rsyslogd', '-n', '-iNONE', '-f', host.write('rsyslog.conf', settings)]);
  const messages = () => (existsSync(file) ? jsonLines(readFileSync(file, 'utf8')) : []);
  return {
    messages,
    message: (pattern) => until(`rsyslog to get ${pattern}`, () => messages().find(({ msg }) => pattern.test(msg))),
  };
}

/** `certificate` is its own, self-signed for the name mail.example.com, in base 64. */
export async function startSmtp(host) {
  const [certificate, key] = ['certificate.pem', 'key.pem'].map((name) => join(host.folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail.example.com';
  await host.must(['openssl', ...request.split(' '), '-config', '/dev/null', '-out', certificate, '-keyout', key]);
  const server = await host.serve('tcp', 25, ['/usr/bin/python3', SMTP_SERVER, certificate, key]);
  const mails = () => jsonLines(server.output);
  return {
    mails,
    mail: (pattern) => until(`a mail with ${pattern}`, () => mails().find(({ text }) => pattern.test(text))),
    certificate: readFileSync(certificate, 'utf8').replace(/-----.*-----|\s/g, ''),
  };
}

/** It serves `date`, in UTC. With -x, and without the right to, it never sets the machine's clock. */
export async function startChrony(host, date) {
  const settings = ['local stratum 3', 'allow all', 'manual', 'cmdport 0', 'pidfile /run/chronyd.pid'];
  const unable = ['setpriv', '--bounding-set=-sys_time', '--inh-caps=-sys_time'];
  await host.serve('udp', 123, [
    ...unable,
    chronyProgram('/usr/sbin/chronyd'),
    '-x',
    '-d',
    '-4',
    '-u',
    'root',
    ...settings,
  ]);
  await until('chronyd to take the date', async () => {
    return (
      await host.run([chronyProgram('/usr/bin/chronyc'), '-h', '/run/chrony/chronyd.sock', 'settime', date], {
        env: { TZ: 'UTC' },
      })
    ).ok;
  });
}
