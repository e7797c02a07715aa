// Devices and filters as the daemon makes and reads them, against what iproute2 makes and reads.
import './support/own-namespace.ts';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { addBridge, addVeth, deleteDevice, pinMac, setDevice } from '../../drivers/linux/devices.ts';
import { silenceIpv6 } from '../../drivers/linux/host-stack.ts';
import { readLinks } from '../../drivers/linux/links.ts';
import * as filters from '../../drivers/linux/tc-filters.ts';
import { THIS_MACHINE } from '../../os/runtime/machine.ts';
import { FarEnd, linkOf, run } from './support/rig.ts';

const shown = (program, ...words) => execFileSync(program, words, { encoding: 'utf8' });
const failureOf = (step) => step.then(assert.unreachable, (error) => error.message);
const addPair = (name) => run('ip', `link add ${name} type veth peer name ${name}-far`);

test('devices read as `ip` shows them, with their counts, and every address but a link-local one', async () => {
  run(
    'ip',
    'link add read address 02:00:00:00:0c:01 mtu 1400 up type veth peer name read-far',
    'link set read-far up',
    'link add switch type bridge',
    'link add member master switch type veth peer name member-far',
    'address add 10.1.1.1 peer 10.1.1.2 dev member',
  );
  execFileSync('sh', ['-c', 'echo 0 > /proc/sys/net/ipv6/conf/member/disable_ipv6']);
  run('ip', 'address add 2001:db8::5/64 dev member', 'address add fe80::5/64 dev member', 'link show read');
  new FarEnd('read').send(Buffer.alloc(100, 2), Buffer.alloc(60, 2));
  const links = await readLinks();
  const { ifindex, mac, mtu, isEthernet, isUp, parent, received, sent, faults } = links.get('read');
  assert.equal([ifindex, mac, mtu], [linkOf('read').ifindex, 0x020000000c01, 1400]);
  assert.equal([isEthernet, isUp, parent], [true, true, undefined]);
  assert.equal([received.packets, received.bytes, sent.packets], [2, 160, 0]);
  const [{ stats64 }] = JSON.parse(shown('ip', '-json', '-s', '-s', 'link', 'show', 'read'));
  assert.is(faults.linkChanges, stats64.tx.carrier_changes);
  const { master, addresses, hasCarrier } = links.get('member');
  assert.equal([master, addresses, hasCarrier], ['switch', ['10.1.1.1', '2001:db8::5'], false]);
  assert.not.ok(links.get('lo').isEthernet);
});

test('a listing that takes many datagrams is whole', async () => {
  const names = Array.from({ length: 60 }, (_, number) => `many${number}`);
  run('ip', ...names.map((name) => `link add ${name} type veth peer name ${name}-far`));
  const all = JSON.parse(shown('ip', '-json', 'link', 'show')).map(({ ifname }) => ifname);
  assert.equal([...(await readLinks()).keys()], all);
});

test("the machine's NICs leave out the loopback and Ashlar's own devices", () => {
  for (const name of ['card', 'ash0123abc-x']) run('ip', `link add ${name} type bridge`);
  assert.equal(
    THIS_MACHINE.nics().filter((name) => /^(card|lo|ash)/.test(name)),
    ['card'],
  );
});

test('devices are made, changed and deleted', async () => {
  await addVeth({ name: 'one', mac: 0x020000000d01, mtu: 9000 }, { name: 'other', mtu: 1280 });
  await addBridge({ name: 'hub' });
  await setDevice('one', { name: 'renamed', bridge: 'hub' });
  await setDevice('renamed', { up: true, promiscuous: true });
  await pinMac('renamed', 0x020000000d09);
  const { address, mtu, master, flags, link } = linkOf('renamed');
  assert.equal([address, mtu, master, link, linkOf('other').mtu], ['02:00:00:00:0d:01', 9000, 'hub', 'other', 1280]);
  assert.ok(flags.includes('UP') && flags.includes('PROMISC'), `${flags}`);
  const { stp_state, mcast_snooping } = linkOf('hub').linkinfo.info_data;
  assert.equal([stp_state, mcast_snooping], [0, 0]);
  assert.match(shown('bridge', 'fdb', 'show'), '02:00:00:00:0d:09 dev renamed sticky master hub static');

  await setDevice('renamed', { promiscuous: false, bridge: null });
  assert.equal(
    [linkOf('renamed').master, linkOf('renamed').flags.filter((flag) => /^UP|PROMISC/.test(flag))],
    [undefined, ['UP']],
  );
  await deleteDevice('renamed');
  await deleteDevice('renamed');
  assert.not.ok((await readLinks()).has('other'));
});

test('where /proc/sys is read-only, a device still loses its IPv6 address, and makes no other', async () => {
  addPair('chatty');
  execFileSync('sh', ['-c', 'echo 0 > /proc/sys/net/ipv6/conf/chatty/disable_ipv6']);
  run('ip', 'link set chatty up', 'link set chatty-far up', 'address add fe80::7/64 dev chatty');
  // This file runs in a mount namespace of its own, with its own /proc.
  execFileSync('mount', ['--bind', '-o', 'ro', '/proc/sys', '/proc/sys']);
  await silenceIpv6(['chatty']).finally(() => execFileSync('umount', ['/proc/sys']));
  assert.is(linkOf('chatty').inet6_addr_gen_mode, 'none');
  assert.not.match(shown('ip', 'address', 'show', 'chatty'), 'inet6 ');
});

test('filters are those that `tc` makes, can be put on twice, and come off', async () => {
  for (const name of ['ours', 'theirs']) addPair(name);
  const filtersOf = (device) =>
    ['ingress', 'egress'].map((hook) => shown('tc', 'filter', 'show', 'dev', device, hook).replace(/index \d+/g, ''));
  const redirect = 'action mirred egress redirect dev ours-far';
  run(
    'tc',
    'qdisc add dev theirs clsact',
    `filter add dev theirs ingress pref 2 handle 1 bpf bytecode "1,6 0 0 4294967295" ${redirect}`,
    `filter add dev theirs egress pref 9 handle 1 bpf bytecode "4,32 0 0 4294963220,21 0 1 0,6 0 0 0,6 0 0 4294967295" ${redirect}`,
  );
  await filters.dropIngress('ours');
  assert.match(filtersOf('ours')[0], "direct-action not_in_hw bytecode '1,6 0 0 2'");
  await filters.redirectIngress('ours', 'ours-far');
  await filters.divertMarked('ours', 'ours-far');
  await filters.removeCacheFilter('ours');
  assert.equal(filtersOf('ours'), filtersOf('theirs'));

  const isFiltered = async () => (await filters.filteredDevices()).has(linkOf('ours').ifindex);
  assert.ok(await isFiltered());
  await filters.removeFilters('ours');
  assert.not.ok(await isFiltered());
});

test("only the lanes' own qdisc is taken off", async () => {
  for (const name of ['laned', 'foreign']) addPair(name);
  run('tc', `qdisc add dev laned root handle ${filters.LANES_HANDLE} htb`, 'qdisc add dev foreign root handle 1: htb');
  for (const name of ['laned', 'foreign', 'absent']) await filters.removeLanes(name);
  assert.equal(shown('tc', 'qdisc', 'show').match(/htb \w+: dev \w+/g), ['htb 1: dev foreign']);
});

test("a refusal names the device and the kernel's reason, and leaves no descriptor behind", async () => {
  addPair('taken');
  const descriptors = readdirSync('/proc/self/fd').length;
  assert.is(await failureOf(addBridge({ name: 'taken' })), 'cannot make the bridge device taken: file already exists.');
  assert.match(
    await failureOf(setDevice('taken', { mtu: 1 })),
    /^cannot set up taken: mtu less than device minimum\.$/i,
  );
  assert.is(await failureOf(filters.redirectIngress('taken', 'absent')), 'cannot find absent: no such device.');
  assert.is(readdirSync('/proc/self/fd').length, descriptors);
});

test.run();
