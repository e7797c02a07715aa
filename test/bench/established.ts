// Small packets on sessions that are already open: the flow cache's work.
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, bareRedirect, cable, nftables } from './rig/contenders.ts';
import { cheapest, costs, figure, titled } from './rig/figures.ts';

function establishedSessions(bench, nat) {
  return withNetwork(async (network) => {
    const [rig, ways, ours] = [await cable(network), await nftables(network, { nat }), await ashlar(network, { nat })];
    for (const sessions of [1000, 100_000]) {
      const work = titled(`60-byte packets on ${figure(sessions)} established sessions`, nat);
      const measure = async (contender) => {
        await contender.carry('open', sessions);
        await contender.carry('flow', Math.max(2 * sessions, 20_000));
        return contender.carry('flow', 200_000);
      };
      const floor = sessions === 1000 && !nat ? [await bareRedirect(network)] : [];
      const net = await costs(work, rig, [...floor, ...ways, ours], bench.rounds, measure, { warmUp: false });
      const ratio = net.get(ours) / cheapest(ways, net);
      bench.target({
        work,
        result: `${figure(net.get(ours))} µs against ${figure(cheapest(ways, net))}: ${figure(ratio)} times`,
        target: "half nftables' net cost or less",
        met: ratio <= 0.5,
      });
    }
  });
}

export default async function (bench) {
  for (const nat of bench.natModes) await establishedSessions(bench, nat);
}
