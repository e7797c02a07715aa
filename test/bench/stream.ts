// One TCP stream between real sockets, with the offloads that veth comes with.
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, cable, nftables, SERVER } from './rig/contenders.ts';
import { alternate, figure, median, printTable, spread, titled } from './rig/figures.ts';

function tcpStream(bench, nat) {
  return withNetwork(async (network) => {
    const [rig, ways, ours] = [await cable(network), await nftables(network, { nat }), await ashlar(network, { nat })];
    const all = [rig, ...ways, ours];
    for (const { outside } of all) await outside.serve('tcp', 5201, ['iperf3', '--server']);
    const measure = async ({ inside }) => {
      const { end } = JSON.parse(await inside.must(['iperf3', '--client', SERVER, '--time', '1', '--json']));
      return end.sum_received.bits_per_second / 1e9;
    };
    const rates = await alternate(all, bench.rounds, measure, { warmUp: false });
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
