// Lanes in the real kernel. Only upper bounds on rates are asserted: test/bench/lanes.ts measures the rest.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Appliance, INSIDE, inline, OUTSIDE, until, withNetwork } from '../support/namespaces.ts';
import { rateInto } from '../support/wire-rate.ts';

const OPEN = 'filter out\n from lan\n action allow\n';
const SLOW = `${OPEN}lane slow\n to-wan 1mbit\n to-lan 1mbit\n fast-ack\nshape bulk\n target-port 5201-5202\n lane slow\n`;

/** A stream that would run at 20 Mbit/s. */
async function stream(inside, outside, port, ...more) {
  await outside.serve('tcp', port, `exec iperf3 --server --port ${port}`);
  return inside.start([
    'iperf3',
    '--client',
    OUTSIDE,
    '--port',
    `${port}`,
    '--time',
    '100',
    '--bitrate',
    '20M',
    ...more,
  ]);
}

async function isHeldTo(host, limit) {
  await until('traffic', async () => (await rateInto(host, 0.2)) > limit / 10);
  const rate = await rateInto(host, 1);
  assert.ok(rate < limit * 1.1, `${rate} bit/s is within ${limit}`);
}

const laneOf = async (box, name) => (await box.show('lanes')).find((lane) => lane.name === name);
const qdiscsOf = (box) => box.host.must('tc qdisc show');

test('lanes reach a cached stream at once, outlive kill -9, are taken over, and go with a clean stop', () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    await box.start({ config: OPEN });
    assert.not.match(await qdiscsOf(box), 'htb');
    const client = await stream(inside, outside, 5201);
    await until('the stream', async () => (await rateInto(outside, 0.2)) > 2e6);
    await box.configure(...SLOW.trim().split('\n'));
    await isHeldTo(outside, 1e6);
    assert.match(await box.exec('show sessions | json'), /"cached": ?true/);
    const ackQueue = /qdisc tbf \w*[37bf]: dev lan .*\n Sent [1-9]/;
    assert.match(await box.host.must('tc -s qdisc show'), ackQueue, 'acknowledgements take their own queue');

    await box.stop('SIGKILL');
    await isHeldTo(outside, 1e6);
    await box.start();
    await isHeldTo(outside, 1e6);
    await box.configure('lane master', 'to-wan 500kbit');
    await isHeldTo(outside, 5e5);
    assert.ok(client.running);
    assert.not.match(await box.exec('show log'), 'could not be set up');
    await box.stop();
    assert.not.match(await qdiscsOf(box), 'htb');
  }));

test('lanes that cannot be set up at the start raise the alert, and traffic flows', () =>
  withNetwork(async (network) => {
    const { box, inside } = await inline(network);
    await box.host.must(['chmod', '+x', box.host.write('tc', '#!/bin/sh\necho "no such qdisc" >&2; exit 1\n')]);
    await box.start({ config: SLOW, env: { PATH: `${box.host.folder}:${process.env.PATH}` } });
    assert.match(JSON.stringify((await box.show('status')).alert), /The lanes could not be set up.*no such qdisc/);
    await inside.must(`ping -c1 -w20 ${OUTSIDE}`);
  }));

test('without the cache or root, a lane limits and counts, and the last one takes the HTB with it', () =>
  withNetwork(
    async (network) => {
      const { box, inside, outside } = await inline(network);
      await box.start({ config: `${SLOW}shape pings\n protocol icmp\n lane slow\n` });
      await inside.must(`ping -c3 -i0.2 -W10 -s958 ${OUTSIDE}`);
      const { toWan, toLan } = await laneOf(box, 'slow');
      const expected = { limitBitsPerSecond: 1e6, give: false, take: false, bytes: 3000, packets: 3, drops: 0 };
      for (const [key, value] of Object.entries(expected)) assert.equal([toWan[key], toLan[key]], [value, value], key);
      await box.exec('clear counters');
      assert.is((await laneOf(box, 'slow')).toWan.bytes, 0);

      await stream(inside, outside, 5201, '--udp');
      await isHeldTo(outside, 1e6);
      await until('drops', async () => (await laneOf(box, 'slow')).toWan.drops > 0);
      await box.configure('no shape bulk', 'no shape pings', 'no lane slow');
      assert.not.match(await qdiscsOf(box), 'htb');
    },
    { rootless: true },
  ));

test("with two LAN ports a lane's rate is their total, and a restart without lanes clears what was left", () =>
  withNetwork(async (network) => {
    const box = await Appliance.create(network, 'ashlar', { lanPorts: 2 });
    const hosts = await Promise.all(['outside', 'one', 'two'].map((name) => network.host(name)));
    const [outside, ...pcs] = hosts;
    for (const [index, port] of [box.wan, ...box.lans].entries()) {
      await network.cable(hosts[index].port('eth0'), port);
      await hosts[index].configure('eth0', { addresses: [`${[OUTSIDE, INSIDE, '203.0.113.11'][index]}/24`] });
    }
    await box.start({ config: SLOW });
    const received = async () => {
      const counts = await Promise.all(pcs.map((pc) => pc.must('cat /sys/class/net/eth0/statistics/rx_bytes')));
      return counts.map(Number);
    };
    const start = performance.now();
    for (const [index, pc] of pcs.entries()) await stream(pc, outside, 5201 + index, '--reverse');
    await until('both downloads', async () => (await received()).every((bytes) => bytes > 10_000));
    await until('400 kB', async () => (await received()).reduce((a, b) => a + b) > 400_000);
    const bits = 8 * (await received()).reduce((a, b) => a + b);
    assert.ok(bits / ((performance.now() - start) / 1000) < 1.1e6);

    await box.stop('SIGKILL');
    await box.start({ config: OPEN });
    assert.not.match(await qdiscsOf(box), 'htb');
  }));

test.run();
