// First packets: the engine's work.
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, cable, nftables } from './rig/contenders.ts';
import { cheapest, costs, figure, titled } from './rig/figures.ts';

/** Enough to take about as long as the others' runs. A smaller table can only help conntrack. */
const SESSIONS_ON_A_LONG_CHAIN = 10_000;

async function newSessions(bench, nat) {
  for (const [rules, wanted, target] of [
    [10, 0.5, "at least half of nftables'"],
    [1000, 4, "4 times nftables'"],
  ]) {
    await withNetwork(async (network) => {
      const [ways, ours] = [await nftables(network, { rules, nat }), await ashlar(network, { rules, nat })];
      const work = titled(`New sessions a second, ${figure(rules)} rules`, nat);
      const net = await costs(work, await cable(network), [...ways, ours], bench.rounds, (contender) =>
        contender.carry('new', rules > 10 && ways.includes(contender) ? SESSIONS_ON_A_LONG_CHAIN : bench.sessionsARun),
      );
      const [rate, best] = [1e6 / net.get(ours), 1e6 / cheapest(ways, net)];
      const result = `${figure(rate)} a core against ${figure(best)}: ${figure(rate / best)} times`;
      bench.target({ work, result, target, met: rate >= wanted * best });
    });
  }
}

export default async function (bench) {
  for (const nat of bench.natModes) await newSessions(bench, nat);
}
