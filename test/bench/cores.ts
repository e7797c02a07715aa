// Established sessions from one core, and from several at once. What the cores share shows as a dearer packet.
import { availableParallelism } from 'node:os';
import { withNetwork } from '../support/namespaces.ts';
import { ashlar, cable, nftables } from './rig/contenders.ts';
import { alternate, figure, median, printTable, spread, titled } from './rig/figures.ts';

const SESSIONS = 1000;
const CORES = Math.min(availableParallelism(), 8);

async function fromCores(contender, cores) {
  const { sent, delivered, wallNs, senderNs } = await contender.send('cores', cores);
  if (delivered < 0.99 * sent) throw new Error(`${contender.name} delivered ${delivered} of ${sent} packets`);
  return { rate: (delivered / wallNs) * 1e9, cost: senderNs / delivered / 1000 };
}

function growth(bench, nat) {
  return withNetwork(async (network) => {
    const [rig, ways, ours] = [await cable(network), await nftables(network, { nat }), await ashlar(network, { nat })];
    const all = [rig, ...ways, ours];
    const runs = await alternate(all, bench.rounds, async (contender) => {
      await contender.carry('open', SESSIONS);
      await contender.carry('flow', 20_000);
      const pair = [await fromCores(contender, 1), await fromCores(contender, CORES)];
      await contender.forget();
      return pair;
    });
    const column = (contender, value) => runs.get(contender).map(([one, many]) => value(one, many));
    const gains = (contender) => column(contender, (one, many) => many.rate / one.rate);
    const row = (contender) => [
      contender.name,
      spread(column(contender, (one) => one.cost)),
      spread(column(contender, (_, many) => many.cost)),
      figure(median(column(contender, (_, many) => many.rate))),
      spread(gains(contender)),
    ];
    const work = titled(`60-byte packets from ${CORES} cores against one`, nat);
    printTable(work, [['', 'gross µs on one', `on ${CORES}`, `a second on ${CORES}`, 'times one'], ...all.map(row)]);
    const [gain, ofRig] = [median(gains(ours)), median(gains(rig))];
    bench.target({
      work,
      result: `${figure(gain)} times the packets, and the rig alone ${figure(ofRig)}`,
      target: "nine tenths of the rig's gain or more",
      met: gain >= 0.9 * ofRig,
    });
  });
}

export default async function (bench) {
  if (CORES < 2) throw new Error('it needs two cores or more');
  for (const nat of bench.natModes) await growth(bench, nat);
}
