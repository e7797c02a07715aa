// The flow cache under real TCP, in the real daemon: offloads, and life after kill -9.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { INSIDE, inline, OUTSIDE, OUTSIDE_V6, until, withNetwork } from '../support/namespaces.ts';

const OFFLOADS = ['tx', 'sg', 'tso', 'gso', 'gro', 'rxvlan', 'txvlan'];

const NAT_CONFIG = `subnet inside
 side lan
 address 10.0.0.1/24
 nat
subnet outside
 side wan
 address 203.0.113.2/24
filter outgoing
 from lan
 action allow
`;

async function statistic(host, name) {
  return Number(await host.must(['cat', `/sys/class/net/eth0/statistics/${name}`]));
}

async function engineFrames(box) {
  const [tap] = JSON.parse(await box.host.must('ip -json -statistics link')).filter(({ ifname }) =>
    ifname.endsWith('-lanq'),
  );
  return tap.stats64.rx.packets;
}

async function untilMoreArrives(host) {
  const before = await statistic(host, 'rx_bytes');
  await until('the transfer to go on', async () => (await statistic(host, 'rx_bytes')) > before + 2_000_000);
}

/** Sends 8 MB of random bytes out, and compares digests. */
async function transfer(inside, outside, address) {
  const server = await outside.serve('tcp', 9000, 'socat -u TCP6-LISTEN:9000,reuseaddr - | sha256sum');
  const file = `${inside.folder}/random`;
  const sent = await inside.must(`head -c 8000000 /dev/urandom | tee ${file} | sha256sum`);
  await inside.must(['socat', '-u', `FILE:${file}`, `TCP:${address}:9000`]);
  assert.is((await server.ended).stdout, sent);
}

for (const [cache, mtu] of [
  [true, 1500],
  [true, 9000],
  [false, 9000],
]) {
  test(`TCP arrives whole with offloads as they come, on and off: MTU ${mtu}, cache ${cache ? 'on' : 'off'}`, () =>
    withNetwork(async (network) => {
      const { box, inside, outside } = await inline(network, { mtu });
      await box.start({ cache });
      await transfer(inside, outside, OUTSIDE);
      for (const state of ['on', 'off']) {
        const settings = OFFLOADS.flatMap((offload) => [offload, state]);
        for (const nic of ['wan', 'lan']) await box.host.must(['ethtool', '-K', nic, ...settings]);
        // With the senders' off, the appliance's NICs merge segments themselves, and the receivers check every sum.
        for (const host of [inside, outside]) await host.must('ethtool -K eth0 tx off rx off');
        await transfer(inside, outside, state === 'on' ? OUTSIDE : `[${OUTSIDE_V6}]`);
      }
      const tookMost = (await engineFrames(box)) > 24_000_000 / mtu / 2;
      assert.is(tookMost, !cache, 'the engine carries the data only without the cache');
    }));
}

/** Starts the appliance and a long transfer, kills the daemon, and sees the transfer go on. */
async function killedInMidTransfer(network, { config, ...hosts } = {}) {
  const { box, inside, outside } = await inline(network, hosts);
  await box.start({ config });
  await outside.serve('tcp', 5201, 'iperf3 --server');
  const client = inside.start(`exec iperf3 --client ${OUTSIDE} --time 100 --bitrate 40M`);
  await untilMoreArrives(outside);
  await box.stop('SIGKILL');
  await untilMoreArrives(outside);
  return { box, inside, outside, client };
}

async function takesOver({ box, inside, outside, client }) {
  await box.start();
  assert.match(box.daemon.output, /taken over from the flow cache: [12]/);
  const before = await engineFrames(box);
  await untilMoreArrives(outside);
  assert.ok((await engineFrames(box)) - before < 100, 'the transfer is still in the cache');
  assert.match(await box.exec('show sessions'), '5201');
  assert.ok((await inside.run(`ping -c1 -W10 ${OUTSIDE}`)).ok);
  assert.ok(client.running);
}

function tamper(box, what) {
  return box.host.must([process.execPath, '--import', 'tsx', 'test/bpf/support/tamper.ts', what]);
}

test('after kill -9 a transfer goes on, nothing new crosses, and a restart takes the session over', () =>
  withNetwork(async (network) => {
    const lab = await killedInMidTransfer(network);
    const { inside, outside } = lab;
    const pings = await Promise.all([outside.run(`ping -c1 -W1 ${INSIDE}`), inside.run(`ping -c1 -W1 ${OUTSIDE}`)]);
    assert.not(pings.some(({ ok }) => ok));
    for (const host of [inside, outside]) await host.ip('neighbour flush all');
    await untilMoreArrives(outside);
    await takesOver(lab);
  }));

test('a restart takes over a translated session too', () =>
  withNetwork(async (network) => {
    const inside = { addresses: ['10.0.0.10/24'], gateways: ['10.0.0.1'] };
    const lab = await killedInMidTransfer(network, { config: NAT_CONFIG, inside });
    await takesOver(lab);
    // With the cache's filters gone, the engine must translate it as the cache did.
    for (const nic of ['wan', 'lan']) await lab.box.host.must(`tc filter delete dev ${nic} ingress pref 1`);
    await untilMoreArrives(lab.outside);
  }));

test('a minute after the daemon died nothing crosses, and a cache of another layout is not taken over', () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await killedInMidTransfer(network);
    await tamper(box, 'heartbeat');
    const before = await statistic(outside, 'rx_packets');
    await inside.ip('neighbour flush all');
    assert.not((await inside.run(`ping -c1 -W2 ${OUTSIDE}`)).ok);
    assert.is(await statistic(outside, 'rx_packets'), before);

    await tamper(box, 'version');
    await box.start();
    assert.not.match(box.daemon.output, 'taken over');
    await untilMoreArrives(outside);
  }));

test("a flood fills only its own side's queue, and what it loses is counted", () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    await box.start();
    await inside.ip(`neighbour replace ${OUTSIDE} lladdr ${await outside.mac('eth0')} dev eth0`);
    await outside.ip(`neighbour replace ${INSIDE} lladdr ${await inside.mac('eth0')} dev eth0`);
    const listener = await outside.serve('udp', 7000, 'exec socat -u UDP-RECV:7000 -');
    await box.daemon.kill('SIGSTOP');
    await outside.must(`head -c 3000000 /dev/zero | socat -u -b 100 - UDP-SENDTO:${INSIDE}:9`);
    await inside.must(`echo unharmed | socat -u - UDP-SENDTO:${OUTSIDE}:7000`);
    await box.daemon.kill('SIGCONT');
    // nsenter stops when its child does.
    box.daemon.launcher.kill('SIGCONT');
    await listener.waitFor(/unharmed/);
    const counters = await box.exec('show counters');
    assert.match(counters, /wan-queue-full\s+[1-9]/);
    assert.not.match(counters, /lan-queue-full\s+[1-9]/);
  }));

test('a restart without the cache takes off the one that a killed daemon left', () =>
  withNetwork(async (network) => {
    const { box, inside } = await inline(network);
    await box.start();
    await box.stop('SIGKILL');
    await box.start({ cache: false });
    assert.match(box.daemon.output, 'The flow cache is off');
    assert.not.match(await box.host.must('tc filter show dev wan ingress'), 'ashlar_port');
    assert.ok((await inside.run(`ping -c1 -W10 ${OUTSIDE}`)).ok);
  }));

test('where BPF is not allowed, the daemon says so and forwards without the cache', () =>
  withNetwork(
    async (network) => {
      const { box, inside, outside } = await inline(network);
      await box.start({ cache: true });
      assert.match(box.daemon.output, 'The flow cache is off, as this process may not use BPF');
      await transfer(inside, outside, OUTSIDE);
    },
    { rootless: true },
  ));

test.run();
