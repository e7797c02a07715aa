// Servers that come with the WAN's lease, and those that the LAN is given. test/support/dhcp-lab.ts draws the network.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { homeNetwork, MODEM, startModem } from '../../support/dhcp-lab.ts';
import { Network } from '../../support/namespaces.ts';
import { startChrony, startRsyslog, startSmtp } from './servers.ts';

const CONFIG = `
log dhcp-ok log,syslog,email
subnet outside
 side wan
 address dhcp
subnet inside
 side lan
 address 192.168.77.1/24
 nat
 dhcp range 192.168.77.100-199
!
`;

test.before(async (home) => {
  home.network = await Network.create();
  Object.assign(home, await homeNetwork(home.network));
  const { modem } = home;
  const options = [`--dhcp-option=42,${MODEM}`, `--dhcp-option=7,${MODEM}`, `--host-record=ntp.example.com,${MODEM}`];
  [home.syslog, home.smtp] = await Promise.all([
    startRsyslog(modem),
    startSmtp(modem),
    startChrony(modem, 'Jun 1, 2030 12:00:00'),
    startModem(modem, '203.0.113.7', ...options),
  ]);
  await home.box.start({ config: CONFIG });
});
test.after(({ network }) => network.close());

test("the lease's servers set the clock, and get the lines from before the lease", async ({ box, syslog }) => {
  await syslog.message(/started/);
  await syslog.message(/The clock was .* slow, and was set from 203\.0\.113\.1/);
  assert.match((await box.show('clock')).time, /^2030-06-01/);
});

test('configured servers are offered to dhclient, one given by name too', async ({ box, laptop }) => {
  await box.configure('time server 192.168.77.5,ntp.example.com', 'syslog server 192.168.77.6');
  await box.exec('clock sync');
  const settings = laptop.write('dhclient.conf', 'request subnet-mask, routers, ntp-servers, log-servers;');
  await laptop.must(`dhclient -1 -cf ${settings} eth0`);
  const lease = await laptop.must('cat /var/lib/dhcp/dhclient*.leases');
  assert.match(lease, `option ntp-servers 192.168.77.5,${MODEM};`);
  assert.match(lease, 'option log-servers 192.168.77.6;');
});

test('a newline in a name makes no second log line and no mail header', async ({ box, phone, smtp, syslog }) => {
  await box.configure('no syslog server', 'email', `server ${MODEM}`, 'to admin@example.com', 'hold-before 0s');
  const settings = phone.write('dhclient.conf', 'send host-name "phone\\r\\nBcc: forged@example.com";');
  await phone.must(`dhclient -1 -cf ${settings} eth0`);
  const { to, headers, text } = await smtp.mail(/phone/);
  assert.equal([to, headers.bcc], [['admin@example.com'], undefined]);
  assert.match(headers.subject, 'phone');
  assert.match((await syslog.message(/phone/)).msg, /phone.*forged/);
  assert.not.match(text + (await box.exec('show log')), /^Bcc/m);
});

test.run();
