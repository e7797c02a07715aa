// A box with no subnets reports to real servers on both sides. The tests share the network, in order.
//
//   inside (203.0.113.10, whose address is borrowed) ── lan [box] wan ── outside (203.0.113.1, and 198.51.100.25)
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DNSMASQ } from '../../../shell/cli/host/lab/surroundings.ts';
import { INSIDE, inline, Network, OUTSIDE, until } from '../../support/namespaces.ts';
import { startChrony, startRsyslog, startSmtp } from './servers.ts';

const FAR = '198.51.100.25';
const CONFIG = `
hostname edge
gateway ${OUTSIDE}
dns server ${FAR}
syslog server logs.example.com
stealth
 wan-address ${INSIDE}
!
email
 server mail.example.com
 to admin@example.com
 hold-before 2s
 hold-after 1h
!
`;

test.before(async (lab) => {
  lab.network = await Network.create();
  Object.assign(lab, await inline(lab.network));
  const { inside, outside } = lab;
  await outside.ip(`address add ${FAR}/32 dev eth0`);
  [lab.syslog, lab.smtp, lab.lanSyslog, lab.lanSmtp] = await Promise.all([
    ...[outside, inside].flatMap((host) => [startRsyslog(host), startSmtp(host)]),
    outside.serve('udp', 53, [...DNSMASQ, `--address=/example.com/${FAR}`]),
    startChrony(inside, 'Mar 4, 2031 12:00:00'),
    startChrony(outside, 'Jun 1, 2030 12:00:00'),
  ]);
  await lab.box.start({ config: CONFIG });
});
test.after(({ network }) => network.close());

test('rsyslog parses the line of the start, which comes from the borrowed address', async ({ syslog }) => {
  const { msg, ...fields } = await syslog.message(/started/);
  assert.match(msg, /^Ashlar \S+ started/);
  assert.equal(fields, {
    'fromhost-ip': INSIDE,
    'protocol-version': '1',
    'pri-text': 'local0.notice',
    hostname: 'edge',
    'app-name': 'ashlar',
    msgid: 'event',
  });
});

test('"test email" delivers from the borrowed address, or shows the refusal of the server', async ({ box, smtp }) => {
  assert.match(await box.exec('test email'), '250 Queued as 42');
  const { peer, headers } = await smtp.mail(/test email/);
  assert.equal([peer, headers.from, headers.subject], [INSIDE, 'edge@ashlar.internal', '[edge] Test']);
  await box.configure('email', 'to admin@example.org');
  assert.match((await box.attempt('test email')).output, /% Error: .*550 5\.7\.1 No relaying here/);
  await box.configure('email', 'to add admin@example.com');
  assert.match(await box.exec('test email'), /Queued.*refused admin@example.org: 550/s);
});

test('with "tls" the certificate is checked, and the login works by STARTTLS and on port 465', async ({
  box,
  smtp,
}) => {
  const failure = async (...lines) => {
    await box.configure('email', ...lines);
    return (await box.attempt('test email')).output;
  };
  assert.match(await failure('to admin@example.com', 'tls', 'smtp-user ashlar', 'smtp-password wrong'), /Error.*TLS/);
  assert.match(await failure('server mail.example.com port 587'), /Error.*self.signed certificate/);
  assert.match(await failure(`tls-certificate ${smtp.certificate}`), /Error.*535/);
  for (const server of ['mail.example.com port 587', `${FAR} port 465`]) {
    assert.match(await failure('smtp-password open sesame', `server ${server}`), 'Queued');
  }
  await until('two mails after a login', () => smtp.mails().filter(({ loggedIn }) => loggedIn).length === 2);
});

test('the hold-offs batch lines into one mail, and keep the next back', async ({ box, smtp }) => {
  await box.configure('log event log,syslog,email', 'email', 'hold-before 1h');
  await box.exec('clear log');
  await box.configure('email', 'hold-before 1s');
  const { text, headers } = await smtp.mail(/log was cleared/);
  assert.match(text, /cleared.*committed/s);
  assert.match(headers.subject, '(and 1 more)');
  const before = smtp.mails().length;
  await box.exec('clear dns');
  await box.configure('email', 'hold-before 0s');
  await box.exec('show clock');
  assert.is(smtp.mails().length, before);
  await box.configure('email', 'hold-after 0s');
  assert.match((await smtp.mail(/DNS cache cleared/)).headers.subject, '(and 2 more)');
});

test('chrony sets the clock, by name, and the host keeps its own', async ({ box }) => {
  await box.configure('log event log,syslog', 'time server ntp.example.com');
  await until('the clock to be set', async () => (await box.show('clock')).time.startsWith('2030-06-01T12:0'));
  assert.ok((await box.show('clock')).aheadOfMachineMs > 86_400_000);
});

test('an RFC 868 server sets it too', async ({ box, outside }) => {
  // 0xf0000000 seconds after 1900.
  const server = `const socket = require('dgram').createSocket('udp4');
    socket.on('message', (_, from) => socket.send(Buffer.from([0xf0, 0, 0, 0]), from.port, from.address)).bind(37)`;
  await outside.serve('udp', 37, [process.execPath, '-e', server]);
  await box.configure(`time server ${OUTSIDE} rfc868`);
  assert.match(await box.exec('clock sync'), '2027-08-06 09:04');
});

test('servers on the LAN are reached, even with no gateway and no borrowed address', async (lab) => {
  const { box, lanSmtp, lanSyslog } = lab;
  const plainMail = ['email', `server ${INSIDE}`, 'no tls', 'no tls-certificate', 'no smtp-user', 'no smtp-password'];
  await box.configure(`syslog server ${INSIDE}`, `time server ${INSIDE}`, ...plainMail);
  assert.is((await lanSyslog.message(/syslog server is now/))['fromhost-ip'], '192.0.2.1');
  assert.match(await box.exec('clock sync'), '2031-03-04 12:');
  await box.configure('no gateway', 'no dns server', 'stealth', 'no wan-address');
  await box.exec('test email');
  assert.is((await lanSmtp.mail(/test email/)).peer, '192.0.2.1');
});

test.run();
