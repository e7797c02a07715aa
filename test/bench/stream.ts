// One TCP stream between real sockets, with the offloads that veth comes with.
import { readFileSync } from 'node:fs';
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, cable, nftables, SERVER } from './rig/contenders.ts';
import { alternate, figure, median, printTable, spread, titled } from './rig/figures.ts';

/** The first and the last core that this process may use. Left to the scheduler, the two ends often share one. */
function twoCores() {
  const cores = /^Cpus_allowed_list:\s*(.*)$/m.exec(readFileSync('/proc/self/status', 'utf8'))[1].split(/[,-]/);
  return `${cores[0]},${cores.at(-1)}`;
}

function tcpStream(bench, nat) {
  return withNetwork(async (network) => {
    const [rig, ways, ours] = [await cable(network), await nftables(network, { nat }), await ashlar(network, { nat })];
    const all = [rig, ...ways, ours];
    for (const { outside } of all) await outside.serve('tcp', 5201, ['iperf3', '--server']);
    const measure = async ({ inside }) => {
      const words = ['iperf3', '--client', SERVER, '--time', '1', '--affinity', twoCores(), '--json'];
      const { end } = JSON.parse(await inside.must(words));
      return end.sum_received.bits_per_second / 1e9;
    };
    // Forwarding is a few per cent of this work, and rounds differ by more.
    const rates = await alternate(all, 3 * bench.rounds, measure, { warmUp: false });
    const work = titled('One TCP stream', nat);
    printTable(work, [['', 'Gbit/s'], ...all.map((contender) => [contender.name, spread(rates.get(contender))])]);
    const [rate, best] = [median(rates.get(ours)), Math.max(...ways.map((way) => median(rates.get(way))))];
    bench.target({
      work,
      result: `${figure(rate)} Gbit/s against ${figure(best)}: ${figure(rate / best)} times`,
      target: "at least nftables' throughput",
      met: rate >= best,
    });
  });
}

export default async function (bench) {
  for (const nat of bench.natModes) await tcpStream(bench, nat);
}
