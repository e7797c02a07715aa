// Lanes: how closely they keep their rates, how they share, how long their queues are, and what they cost a packet.
import { setTimeout as sleep } from 'node:timers/promises';
import { withNetwork } from '../support/namespaces.ts';
import { rateInto } from '../support/wire-rate.ts';
import { ashlar, cable, SERVER } from './rig/contenders.ts';
import { costs, figure, titled } from './rig/figures.ts';

const [FIRST, SECOND] = [5201, 5202];
const SETTLE_MS = 700;
const SHAPES = `lane a\n!\nlane b\n!\nshape b\n target-port ${SECOND}\n lane b\n!\nshape a\n lane a\n!\n`;

const isNear = (rate, wanted) => Math.abs(rate / wanted - 1) <= 0.05;

/** Real TCP between the two hosts, through lane `a` on the first port and lane `b` on the second. */
class Streams {
  static async create(network, bench, nat) {
    const { box, inside, outside } = await ashlar(network, { nat, more: SHAPES });
    // Then the hosts' NICs count every frame's headers.
    for (const nic of ['wan', 'lan']) await box.host.must(`ethtool -K ${nic} tso off gso off`);
    return Object.assign(new Streams(), { box, inside, outside, seconds: bench.quick ? 1.5 : 3 });
  }

  /** Returns a function that ends the stream. */
  async start(port, ...more) {
    const server = await this.outside.serve('tcp', port, `exec iperf3 --server --port ${port}`);
    const client = this.inside.start(['iperf3', '--client', SERVER, '--port', `${port}`, '--time', '60', ...more]);
    await sleep(SETTLE_MS);
    return () => Promise.all([client.stop('SIGKILL'), server.stop('SIGKILL')]);
  }

  async megabitsInto(host) {
    return (await rateInto(host, this.seconds)) / 1e6;
  }

  /** What each lane sends to the WAN, by the appliance's counts. */
  async megabitsByLane() {
    const read = async () => (await this.box.show('lanes')).map(({ toWan }) => toWan.bytes);
    const before = await read();
    const total = await this.megabitsInto(this.outside);
    const after = await read();
    const [master, a, b] = after.map((bytes, lane) => bytes - before[lane]);
    return [(total * a) / master, (total * b) / master];
  }
}

async function accuracy(bench, streams, nat) {
  for (const megabits of [1, 20, 200]) {
    await streams.box.configure('lane a', `to-wan ${megabits}mbit`, `to-lan ${megabits}mbit`);
    const rates = [];
    for (const [host, ...more] of [[streams.outside], [streams.inside, '--reverse']]) {
      const stop = await streams.start(FIRST, ...more);
      rates.push(await streams.megabitsInto(host));
      await stop();
    }
    bench.target({
      work: titled(`TCP through a lane of ${megabits} Mbit/s`, nat),
      result: `${figure(rates[0])} Mbit/s to the WAN, ${figure(rates[1])} to the LAN`,
      target: 'within 5%',
      met: rates.every((rate) => isNear(rate, megabits)),
    });
  }
}

async function latency(bench, streams) {
  await streams.box.configure('lane a', 'to-wan 20mbit', 'to-lan 20mbit');
  const stop = await streams.start(FIRST, '--reverse');
  const output = await streams.inside.must(`ping -q -c ${streams.seconds * 20} -i 0.05 ${SERVER}`);
  await stop();
  const [, mean, worst] = /= [\d.]+\/([\d.]+)\/([\d.]+)/.exec(output).map(Number);
  bench.target({
    work: 'A ping in a 20 Mbit/s lane that a download fills',
    result: `${figure(mean)} ms, at worst ${figure(worst)}`,
    target: 'under 30 ms',
    met: worst < 30,
  });
}

async function sharing(bench, streams) {
  await streams.box.configure('lane a', 'to-wan 5mbit take', 'lane b', 'to-wan 15mbit give');
  await streams.start(FIRST);
  const alone = await streams.megabitsInto(streams.outside);
  await streams.start(SECOND);
  const [taker, giver] = await streams.megabitsByLane();
  bench.target({
    work: 'A 5 Mbit/s lane that takes, and one of 15 that gives',
    result: `${figure(alone)} Mbit/s alone; then ${figure(taker)} and ${figure(giver)}`,
    target: '20; then 5 and 15, within 5%',
    met: isNear(alone, 20) && isNear(taker, 5) && isNear(giver, 15),
  });

  await streams.box.configure('lane a', 'to-wan 15mbit', 'lane b', 'to-wan 15mbit', 'lane master', 'to-wan 20mbit');
  await sleep(SETTLE_MS);
  const [a, b] = await streams.megabitsByLane();
  bench.target({
    work: 'Two full lanes of 15 Mbit/s under a master of 20',
    result: `${figure(a)} + ${figure(b)} = ${figure(a + b)} Mbit/s`,
    target: '20, within 5%',
    met: isNear(a + b, 20),
  });
}

/** The same appliance with no lanes of its own, and on each port one class that one u32 filter leads to. */
async function withPlainHtb(network, megabits) {
  const contender = await ashlar(network, { name: 'Ashlar, plain HTB' });
  const burst = megabits * 1250;
  const lines = ['wan', 'lan'].flatMap((nic) => [
    `qdisc add dev ${nic} root handle 1: htb`,
    `class add dev ${nic} parent 1: classid 1:1 htb rate ${megabits}mbit burst ${burst} cburst ${burst} quantum 1514`,
    `filter add dev ${nic} parent 1: protocol ip u32 match ip protocol 17 0xff flowid 1:1`,
  ]);
  await contender.box.host.must('tc -batch -', { input: `${lines.join('\n')}\n` });
  return contender;
}

async function cost(bench, network, megabits) {
  const more = `lane a\n to-wan ${megabits}mbit\n to-lan ${megabits}mbit\nshape a\n protocol udp\n lane a\n`;
  const [rig, bare, plain] = [await cable(network), await ashlar(network), await withPlainHtb(network, megabits)];
  const ours = await ashlar(network, { name: 'Ashlar, a lane', more });
  const measure = async (contender) => {
    await contender.carry('open', 1000);
    await contender.carry('flow', 20_000);
    return contender.carry('flow', 200_000);
  };
  const work = `What a lane of ${figure(megabits)} Mbit/s adds to a 60-byte packet`;
  const net = await costs(work, rig, [bare, plain, ours], 2 * bench.rounds + 1, measure, { warmUp: false });
  const [added, addedByPlain] = [ours, plain].map((contender) => net.get(contender) - net.get(bare));
  bench.target({
    work,
    result: `${figure(added)} µs against ${figure(addedByPlain)}`,
    target: 'no more than plain HTB with a tc filter',
    met: added <= addedByPlain,
  });
}

export default async function (bench) {
  // The slower has one more qdisc, which cuts merged segments apart.
  for (const megabits of [1000, 99]) await withNetwork((network) => cost(bench, network, megabits));
  for (const nat of bench.natModes) {
    await withNetwork(async (network) => {
      const streams = await Streams.create(network, bench, nat);
      await accuracy(bench, streams, nat);
      if (nat !== bench.natModes[0]) return;
      await latency(bench, streams);
      await sharing(bench, streams);
    });
  }
}
