// near 10.0.0.2 ── [office] 203.0.113.2 ──┬── 203.0.113.3 [branch] ── far 10.1.0.2
//                                         └── 203.0.113.1 stock, which is also the gateway, and 10.9.0.2 inside
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import type { Host } from '../../shell/cli/host/lab/network/host.ts';
import type { Switch } from '../../shell/cli/host/lab/network/network.ts';
import { getsPrompt, pings, pingsFromShell } from '../../shell/cli/host/lab/probes.ts';
import { Appliance, Network, until } from '../support/namespaces.ts';
import { keyPair, stockPeer } from '../support/wireguard.ts';

const SECRET = 'correct horse battery staple';
const MARKER = 'clear-text-that-must-not-be-seen';
const [NEAR, FAR, STOCK] = ['10.0.0.2', '10.1.0.2', '10.9.0.2'];

const configOf = (end, peerLine) => `gateway 203.0.113.1
subnet inside
 side lan
 address 10.${end}.0.1/24
 nat
subnet outside
 side wan
 address 203.0.113.${2 + end}/28
tunnel link
 number ${1 + end}
 reference ${2 - end}
 secret ${SECRET}
 ${peerLine}
route far
 target 10.${1 - end}.0.0/24
 send-to tunnel:link
filter anything
 from lan,tunnel
 action allow
`;

let network: Network, hub: Switch, office: Appliance, branch: Appliance, near: Host, far: Host, stock: Host;

test.before(async () => {
  network = await Network.create();
  hub = await network.switch('outside');
  [office, branch] = await Promise.all(['office', 'branch'].map((name) => Appliance.create(network, name)));
  [near, far, stock] = await Promise.all(['near', 'far', 'stock'].map((name) => network.host(name)));
  for (const port of [office.wan, branch.wan, stock.port('eth0')]) await network.cable(hub, port);
  await network.cable(near.port('eth0'), office.lan);
  await network.cable(far.port('eth0'), branch.lan);
  await near.configure('eth0', { addresses: [`${NEAR}/24`], gateways: ['10.0.0.1'] });
  await far.configure('eth0', { addresses: [`${FAR}/24`], gateways: ['10.1.0.1'] });
  await stock.configure('eth0', { addresses: ['203.0.113.1/28'] });
  // One end with the flow cache, and one without.
  await Promise.all([
    office.start({ config: configOf(0, 'peer 203.0.113.3') }),
    branch.start({ config: configOf(1, ''), cache: false }),
  ]);
});

test.after(() => network.close());

/** All that crossed the office's WAN cable meanwhile. */
async function captured(work) {
  const file = `${hub.host.folder}/outside.pcap`;
  const tcpdump = hub.host.start(['tcpdump', '-Z', 'root', '--immediate-mode', '-U', '-i', 'port1', '-w', file]);
  await tcpdump.waitFor(/listening/);
  await work();
  await tcpdump.stop();
  return { bytes: readFileSync(file), lines: await hub.host.must(['tcpdump', '-Z', 'root', '-nr', file, 'ip']) };
}

async function sendsFile(from, to, address, content) {
  const [sent, received] = [from.write('sent', content), `${to.folder}/received`];
  const server = await to.serve('tcp', 9000, ['socat', '-u', 'TCP-LISTEN:9000,reuseaddr', `CREATE:${received}`]);
  await from.must(['socat', '-u', `OPEN:${sent}`, `TCP:${address}:9000`]);
  await server.ended;
  assert.ok(readFileSync(received).equals(content));
}

/** A 1,500-byte packet that may not be fragmented. */
async function sendsFullDatagram(from, to, address) {
  const text = MARKER.padEnd(1472, '.');
  const server = await to.serve('udp', 9001, ['socat', '-u', 'UDP-RECV:9001', '-']);
  await until('the datagram to arrive', async () => {
    await from.must(['socat', '-u', '-', `UDP:${address}:9001,mtudiscover=2`], { input: text });
    return server.output.includes(text);
  });
  await server.stop();
}

const isSilent = async (host, target) => !(await host.run(['ping', '-c3', '-i0.2', '-W1', target])).ok;

test('two appliances join by a secret, and carry full-size UDP and TCP with nothing in the clear', async () => {
  const { bytes, lines } = await captured(async () => {
    await pings(near, FAR);
    await sendsFullDatagram(near, far, FAR);
    await sendsFullDatagram(far, near, NEAR);
    await sendsFile(near, far, FAR, Buffer.from(MARKER.repeat(1000)));
  });
  assert.match(lines, '203.0.113.2.51821 > 203.0.113.3.51822: UDP');
  assert.not.match(lines, / 10\.\d\.0\./);
  assert.not.ok(bytes.includes(MARKER));
});

test('bulk TCP crosses each way, with its inner and outer packets in the flow cache', async () => {
  await sendsFile(near, far, FAR, randomBytes(5_000_000));
  await sendsFile(far, near, NEAR, randomBytes(5_000_000));
  await near.must(['ping', '-c10', '-i0.05', FAR]);
  const { sessions } = await office.show('sessions');
  assert.ok(sessions.some(({ to, protocol, cached }) => to === 'tunnel:link' && protocol === 'icmp' && cached));
  assert.ok(sessions.some(({ from, targetPort, cached }) => from === 'self' && targetPort === 51822 && cached));
  const received = (await office.show('counters')).find(({ name }) => name === 'received').packets;
  assert.ok(received < 3000, `the engine saw ${received} frames`);
});

test("traffic into a tunnel shares a lane's to-wan with plain traffic, and counts once", async () => {
  const toWan = async (name) => (await office.show('lanes')).find((lane) => lane.name === name).toWan;
  await office.configure('lane slow', 'to-wan 2mbit', 'shape all', 'from lan', 'lane slow');
  await near.must(['ping', '-c10', '-i0.05', '-s972', FAR]);
  await near.must(['ping', '-c1', '-W10', '203.0.113.1']);
  await office.exec('clear counters');
  for (const target of [FAR, '203.0.113.1']) await near.must(['ping', '-c10', '-i0.05', '-W10', '-s972', target]);
  // A packet in a tunnel has no Ethernet header.
  assert.equal([(await toWan('slow')).bytes, (await toWan('master')).packets], [10 * 1000 + 10 * 1014, 20]);
  const start = performance.now();
  await sendsFile(near, far, FAR, randomBytes(400_000));
  assert.ok(performance.now() - start > 1500, '400 kB take 1.6 s at 2 Mbit/s');
  await office.configure('no shape all', 'no lane slow');
  assert.not.match(await office.host.must('ip link; tc qdisc show'), /-ifb|htb/);
  await pings(near, FAR);
});

test('the appliance pings through a tunnel, and takes a login from one only with "login-from tunnel"', async () => {
  await pingsFromShell(office, `${FAR} side tunnel:link`);
  assert.not.match((await far.run('nc -w2 10.0.0.1 23')).output, 'ashlar#');
  await office.configure('user nobody', 'login-from lan,tunnel');
  await getsPrompt(far, '10.0.0.1', 'ashlar');
});

test('keep-alives reach an idle far end every second, though it sends its own', async () => {
  await Promise.all([office, branch].map((box) => box.configure('tunnel link', 'keepalive send')));
  // WireGuard's empty message has 32 bytes.
  const heard = (end) =>
    hub.host.must(`tcpdump -Z root -n -i port1 -c 4 'src 203.0.113.${end} and udp[4:2] = 40'`, { timeoutMs: 20_000 });
  await Promise.all([heard(2), heard(3)]);
});

test('a wrong secret passes nothing, and neither does a tunnel that is out of profile', async () => {
  const { lines } = await captured(async () => {
    await office.configure('tunnel link', `secret not ${SECRET}`);
    await office.exec('show tunnels');
    assert.ok(await isSilent(near, FAR));
    assert.ok(await isSilent(far, NEAR));
    await office.configure('tunnel link', `secret ${SECRET}`, 'profile never');
    assert.is((await office.show('tunnels'))[0].state, 'out-of-profile');
    assert.ok(await isSilent(near, FAR));
  });
  assert.not.match(lines, /ICMP echo| 10\.\d\.0\./);
  await office.configure('tunnel link', 'no profile');
  await pings(near, FAR);
});

test('a stock WireGuard peer joins by key', async () => {
  const { privateKey, publicKey } = await keyPair(stock);
  const presharedKey = (await stock.must('wg genpsk')).trim();
  const keys = [`peer-key ${publicKey}`, `preshared-key ${presharedKey}`];
  await office.configure('tunnel laptop', 'number 7', 'address 10.9.0.1/24', ...keys);
  const { publicKey: peerKey } = (await office.show('tunnels')).find(({ name }) => name === 'laptop');
  const inside = { address: `${STOCK}/24`, routes: ['10.0.0.0/24'] };
  await stockPeer(stock, { privateKey, peerKey, presharedKey, endpoint: '203.0.113.2:51827', ...inside });
  await pings(stock, NEAR);
  await sendsFullDatagram(near, stock, STOCK);
  await sendsFile(stock, near, NEAR, randomBytes(2_000_000));
  await sendsFile(near, stock, STOCK, randomBytes(2_000_000));
  assert.match(await office.exec('show tunnels'), /laptop +51827 +up +key +203\.0\.113\.1:51820/);
});

test('a device that is deleted is made again', async () => {
  const [device] = (await office.host.must('ip link')).match(/ash\w+-t1\b/);
  await office.host.ip(`link delete dev ${device}`);
  await pings(near, FAR);
});

test('tunnels come back after a crash, and a clean stop leaves none of their devices', async () => {
  await office.stop('SIGKILL');
  await office.start();
  await pings(near, FAR);
  await office.stop();
  assert.not.match(await office.host.must('ip link'), /ash\w+-/);
});

test.run();
