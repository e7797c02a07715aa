// The DHCP server and the DNS relay beside dnsmasq, each on a box that opens a thousand NAT sessions a second meanwhile.
import { DNSMASQ } from '../../shell/cli/host/lab/surroundings.ts';
import { until, withNetwork } from '../support/namespaces.ts';
import { ashlar, compiled, nftables, SERVER } from './rig/contenders.ts';
import { alternate, figure, median, printTable, spread } from './rig/figures.ts';
import { cpuMeter, SOFTIRQ_THREADS } from './rig/usage.ts';

const HOSTS = 1000;
const [FIRST, LAST] = ['10.1.0.10', '10.1.7.250'];
const SERVING = `dns server ${SERVER}\nsubnet crowd\n side lan\n address 10.1.0.1/21\n dhcp range ${FIRST}-${LAST}\n!\n`;

async function withClients(network, contender, name, server) {
  const { inside, outside } = contender;
  await outside.serve('udp', 53, [...DNSMASQ, '--address=/example.com/198.51.100.80', '--local-ttl=3600']);
  const clients = inside.start([compiled(network, 'clients')]);
  let jobs = 0;
  async function ask(job, count) {
    clients.write(`${job} ${count}\n`);
    const [line] = await clients.waitFor(new RegExp(`^{"job":${++jobs},.*}$`, 'm'), 300_000);
    return JSON.parse(line);
  }
  await until(`${name} to answer`, async () => (await ask('dns', 100)).served === 100);
  return { name, contender, ask, meter: () => cpuMeter([clients.pid, server.pid, ...SOFTIRQ_THREADS]) };
}

/** At its best: it does not check that an address is free, which would cost it seconds, and logs nothing. */
async function dnsmasq(network) {
  const [linux] = await nftables(network, { nat: true });
  const { host } = linux;
  await host.configure('lan', { addresses: ['10.1.0.1/21'] });
  const dhcp = [`--dhcp-range=${FIRST},${LAST},2h`, '--dhcp-lease-max=10000', '--no-ping', '--quiet-dhcp'];
  const words = [...DNSMASQ, `--server=${SERVER}`, ...dhcp, `--dhcp-leasefile=${host.write('leases', '')}`];
  return withClients(network, linux, 'dnsmasq', await host.serve('udp', 53, words));
}

async function appliance(network) {
  const ours = await ashlar(network, { nat: true, more: SERVING });
  return withClients(network, ours, 'Ashlar', ours.box.daemon);
}

async function whileForwarding({ contender, ask, meter }, job, count) {
  const spent = meter();
  const probes = [];
  let isDone = false;
  async function forward() {
    while (!isDone) probes.push(await contender.send('probe', 100));
  }
  const asking = ask(job, count).finally(() => {
    isDone = true;
  });
  const [result] = await Promise.all([asking.then((done) => ({ ...done, cpuNs: spent() })), forward()]);
  await contender.forget();
  return {
    ...result,
    lost: probes.reduce((lost, { sent, delivered }) => lost + sent - delivered, 0),
    longestWaitNs: Math.max(...probes.map(({ longestWaitNs }) => longestWaitNs)),
  };
}

/** `runs` has each server's, in their order. */
function printRuns(title, servers, runs, count, columns) {
  const all = {
    ...columns,
    unserved: ({ served }) => count - served,
    'forwarded packets lost': ({ lost }) => lost,
    'their longest wait, ms': ({ longestWaitNs }) => longestWaitNs / 1e6,
  };
  const cell = (values) => (values.length > 1 ? spread(values) : figure(values[0]));
  const rows = servers.map(({ name }, index) => [name, ...Object.values(all).map((of) => cell(runs[index].map(of)))]);
  printTable(title, [['', ...Object.keys(all)], ...rows]);
}

async function cachedAnswers(bench, servers) {
  const work = 'DNS answers from the cache';
  const count = bench.quick ? 60_000 : 150_000;
  const rates = {
    'a second by the clock': ({ served, wallNs }) => (served / wallNs) * 1e9,
    'a second of CPU time': ({ served, cpuNs }) => (served / cpuNs) * 1e9,
  };
  const runs = await alternate(servers, bench.rounds, (server) => whileForwarding(server, 'dns', count));
  const [theirs, ours] = servers.map((server) => runs.get(server));
  printRuns(work, servers, [theirs, ours], count, rates);
  const isSound = ours.every(({ served, lost }) => served >= 0.99 * count && lost === 0);
  for (const [unit, rateOf] of Object.entries(rates)) {
    const [rate, best] = [median(ours.map(rateOf)), median(theirs.map(rateOf))];
    const result = `${figure(rate)} against ${figure(best)}: ${figure(rate / best)} times`;
    bench.target({ work: `${work}, ${unit}`, result, target: "half of dnsmasq's", met: isSound && rate >= best / 2 });
  }
}

/** One run each, with no warming up: the crowd meets a server that has no leases yet. */
async function crowd(bench, [linux, box]) {
  const work = `${figure(HOSTS)} DHCP clients that start together`;
  const seconds = ({ wallNs }) => wallNs / 1e9;
  const columns = { seconds, 'CPU seconds': ({ cpuNs }) => cpuNs / 1e9, retries: ({ sent }) => sent - 2 * HOSTS };
  const [theirs, ours] = [await whileForwarding(linux, 'dhcp', HOSTS), await whileForwarding(box, 'dhcp', HOSTS)];
  printRuns(`${work}, one run`, [linux, box], [[theirs], [ours]], HOSTS, columns);
  bench.target({
    work,
    result: `${figure(ours.served)} served in ${figure(seconds(ours))} s, against ${figure(seconds(theirs))} s`,
    target: 'all served, while forwarding goes on',
    met: ours.served === HOSTS && ours.lost === 0,
  });
}

export default function (bench) {
  return withNetwork(async (network) => {
    const servers = [await dnsmasq(network), await appliance(network)];
    await cachedAnswers(bench, servers);
    await crowd(bench, servers);
  });
}
