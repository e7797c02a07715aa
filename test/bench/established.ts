// Small packets on sessions that are already open: the flow cache's work.
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, bareRedirect, cable, nftables, plainForwarding } from './rig/contenders.ts';
import { cheapest, costs, figure, titled } from './rig/figures.ts';

function establishedSessions(bench, nat) {
  return withNetwork(async (network) => {
    const [rig, ways, ours] = [await cable(network), await nftables(network, { nat }), await ashlar(network, { nat })];
    const plain = nat ? [await plainForwarding(network)] : [];
    const floor = nat ? [] : [await bareRedirect(network)];
    for (const sessions of [1000, 100_000]) {
      const work = titled(`60-byte packets on ${figure(sessions)} established sessions`, nat);
      const measure = async (contender) => {
        await contender.carry('open', sessions);
        await contender.carry('flow', Math.max(2 * sessions, 20_000));
        return contender.carry('flow', 200_000);
      };
      const net = await costs(work, rig, [...floor, ...plain, ...ways, ours], bench.rounds, measure, { warmUp: false });
      const compare = (what, cost, most, target) => {
        const ratio = net.get(ours) / cost;
        const result = `${figure(net.get(ours))} µs against ${figure(cost)}: ${figure(ratio)} times`;
        bench.target({ work: what, result, target, met: ratio <= most });
      };
      compare(work, cheapest(ways, net), 0.5, "half nftables' net cost or less");
      if (nat) compare(`${work}, beside plain routing`, cheapest(plain, net), 1, 'cheaper than Linux with no firewall');
    }
  });
}

export default async function (bench) {
  for (const nat of bench.natModes) await establishedSessions(bench, nat);
}
