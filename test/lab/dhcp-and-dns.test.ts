// The real daemon between dnsmasq and real clients. test/support/dhcp-lab.ts draws the network. The tests share it,
// and each starts where the one before ended.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { takeLease } from '../../shell/cli/host/lab/surroundings.ts';
import { boundTo, dig, digUntil, homeNetwork, MODEM, startModem } from '../support/dhcp-lab.ts';
import { inline, Network, until, withNetwork } from '../support/namespaces.ts';

const [PUBLIC, NEW_PUBLIC, WEB] = ['203.0.113.7', '203.0.113.8', '198.51.100.80'];
const LONG_TEXT = `--txt-record=long.example.com,${Array(8).fill('x'.repeat(250))}`;

async function answersAtStealthAddress({ laptop }) {
  await laptop.ip('address replace 192.0.2.2/30 dev eth0');
  await until('the shell at 192.0.2.1', async () =>
    (await laptop.run('nc -w1 192.0.2.1 23')).output.includes('ashlar#'),
  );
}

const resetTo = ({ box }, mode) => box.exec(`factory-reset ${mode}`, 'yes');
const leasesOf = async (box) =>
  (await box.show('dhcp leases')).map(({ address, name, state }) => `${address} ${name} ${state}`);

test.before(async (home) => {
  home.network = await Network.create();
  Object.assign(home, await homeNetwork(home.network));
  home.dnsmasq = await startModem(home.modem, PUBLIC, LONG_TEXT);
  await home.box.start();
});
test.after(({ network }) => network.close());

test('factory-reset dhcp-client takes a lease from dnsmasq, and the stealth address still answers', async (home) => {
  await resetTo(home, 'dhcp-client');
  const { gateway, bits, dnsServers } = await boundTo(home.box, PUBLIC);
  assert.equal([gateway, bits, dnsServers], [MODEM, 24, [MODEM]]);
  await answersAtStealthAddress(home);
  await digUntil(home.laptop, '@192.0.2.1 www.example.com', WEB);
});

test('factory-reset dhcp-server serves dhclient, which can give its lease back', async (home) => {
  const { box, laptop, dnsmasq } = home;
  await resetTo(home, 'dhcp-server');
  await dnsmasq.waitFor(/DHCPRELEASE\(eth0\) 203\.0\.113\.7/);
  await laptop.must('dhclient -1 eth0');
  assert.match(
    await laptop.must('ip -4 route; cat /etc/resolv.conf'),
    /default via 192\.168\.77\.1.*nameserver 192\.168\.77\.1/s,
  );
  assert.equal(await leasesOf(box), ['192.168.77.100 laptop active']);
  await answersAtStealthAddress(home);
  await laptop.must('dhclient -r eth0');
  await until('the release', async () => (await leasesOf(box))[0] === '192.168.77.100 laptop expired');
});

test('factory-reset dhcp-both is a working router for dhclient and udhcpc', async (home) => {
  const { box, laptop, phone } = home;
  await resetTo(home, 'dhcp-both');
  await boundTo(box, PUBLIC);
  assert.is(await takeLease(phone), '192.168.77.100');
  await laptop.must('rm -f /var/lib/dhcp/*; dhclient -1 eth0');
  assert.equal(await leasesOf(box), ['192.168.77.100 phone active', '192.168.77.101 laptop active']);
  await laptop.must(`ping -c1 -w10 ${MODEM}`);
  await digUntil(phone, 'www.example.com', WEB);
  await answersAtStealthAddress(home);
});

test('dig is answered over UDP and TCP, from the cache, and by TCP when the answer is long', async ({
  box,
  laptop,
}) => {
  await box.exec('clear dns');
  for (const way of ['', '+tcp', '+noedns', '+dnssec'])
    assert.is(await dig(laptop, `+short ${way} www.example.com`), WEB);
  const { queries, cached, forwarded, servers } = await box.show('dns');
  assert.equal([queries, cached, forwarded, servers[0].address, servers[0].state], [4, 2, 2, MODEM, 'answering']);
  assert.match(await dig(laptop, 'nowhere.example.com'), 'status: NXDOMAIN');
  assert.match(await dig(laptop, 'long.example.com txt'), /Truncated, retrying in TCP mode.*("x{250}" ?){8}/s);
});

test("the relay answers for the DHCP clients' names and the appliance's", async ({ box, laptop }) => {
  await box.configure('domain home.arpa');
  await digUntil(laptop, 'phone.home.arpa', '192.168.77.100');
  assert.is(await dig(laptop, '+short PHONE'), '192.168.77.100');
  assert.is(await dig(laptop, '+short -x 192.168.77.101'), 'laptop.home.arpa.');
  assert.is(await dig(laptop, '+short +tcp ashlar.internal'), '192.0.2.1');
});

test('the WAN gets no answer, even when a filter allows it', async ({ box, modem }) => {
  await box.configure('filter open-door', 'from wan', 'to self', 'action allow');
  for (const way of ['+notcp', '+tcp'])
    assert.match(await dig(modem, `${way} @${PUBLIC} www.example.com`), 'connection refused');
});

test('configured servers replace the leased one, and a dead one is passed over', async ({ box, laptop }) => {
  await box.configure(`dns server 203.0.113.99,${MODEM}`);
  await digUntil(laptop, 'www.example.com', WEB);
  assert.match(
    await box.exec('show dns'),
    /203\.0\.113\.99 +configured +failing.*\n203\.0\.113\.1 +configured +answering/,
  );
  await box.configure('no dns server');
});

test('the appliance pings by name', async ({ box }) => {
  assert.match(await box.exec('ping phone count 1'), '192.168.77.100');
  assert.match(
    (await box.attempt('ping nowhere.example.com')).output,
    'The name nowhere.example.com has no IPv4 address.',
  );
});

test("after kill -9 it has its lease, its hosts' and their sessions, though no server answers", async (home) => {
  const { box, laptop, modem, dnsmasq } = home;
  const server = await modem.serve('tcp', 7000, 'nc -l 7000');
  const client = laptop.start(`nc ${MODEM} 7000`);
  await until('the session to be cached', async () => {
    client.write('before\n');
    return /:7000 .* yes$/m.test(await box.exec('show sessions'));
  });
  await dnsmasq.stop();
  await box.stop('SIGKILL');
  await box.start();
  // Only a session that was taken over lets the outside speak first.
  server.write('after\n');
  await client.waitFor(/after/);
  assert.is((await box.show('dhcp client'))[0].address, PUBLIC);
  assert.equal(await leasesOf(box), ['192.168.77.100 phone active', '192.168.77.101 laptop active']);
  await laptop.must(`ping -c1 -w10 ${MODEM}`);
  await digUntil(laptop, 'phone', '192.168.77.100');
});

test('when the link returns and the server refuses the old address, a new one is taken', async (home) => {
  const { box, laptop, modem, wanCable } = home;
  await wanCable.unplug();
  await until('the link to go', async () => (await box.show('dhcp client'))[0].state === 'no-link');
  await wanCable.plug();
  const dnsmasq = await startModem(modem, NEW_PUBLIC, '--dhcp-option=option:T1,5');
  await boundTo(box, NEW_PUBLIC);
  await digUntil(laptop, 'www.example.com', WEB);
  await dnsmasq.waitFor(/www\.example\.com from 203\.0\.113\.8/);
  await until('a renewal', async () => (await box.exec('show log')).includes(`Renewed ${NEW_PUBLIC}/24`));
});

test('a stealth appliance asks its DNS server from the borrowed address', () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    const dnsmasq = await startModem(outside, PUBLIC);
    await box.start({
      config: `gateway ${MODEM}\ndns server ${MODEM}\nstealth\n wan-address 203.0.113.10\n!\nfilter out\n from lan\n action allow`,
    });
    await inside.must(`ping -c1 -w10 ${MODEM}`);
    await digUntil(inside, '@192.0.2.1 www.example.com', WEB);
    await dnsmasq.waitFor(/www\.example\.com from 203\.0\.113\.10/);
  }));

test.run();
