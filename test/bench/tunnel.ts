// One TCP stream through a tunnel to a stock WireGuard peer, beside a Linux router with the same WireGuard and no firewall.
//
//   inside 10.0.0.2 ── [contender] 203.0.113.2 ── 203.0.113.9 outside, which is 10.9.0.2 in the tunnel
import { Appliance, until, withNetwork } from '../support/namespaces.ts';
import { keyPair, stockPeer } from '../support/wireguard.ts';
import { NAT_CONFIG, SERVER } from './rig/contenders.ts';
import { alternate, figure, median, printTable, spread } from './rig/figures.ts';

const FAR = '10.9.0.2';
const TARGET = 0.8;

async function contender(network, name, setUp) {
  const box = await Appliance.create(network, name);
  const [inside, outside] = await Promise.all(['inside', 'outside'].map((end) => network.host(`${name}-${end}`)));
  await network.cable(inside.port('eth0'), box.lan);
  await network.cable(outside.port('eth0'), box.wan);
  await inside.configure('eth0', { addresses: ['10.0.0.2/24'], gateways: ['10.0.0.1'] });
  await outside.configure('eth0', { addresses: [`${SERVER}/28`] });
  const [own, far] = [await keyPair(outside), await keyPair(outside)];
  await stockPeer(outside, { ...far, peerKey: own.publicKey, address: `${FAR}/24`, routes: ['10.0.0.0/24'] });
  await setUp(box, own.privateKey, far.publicKey);
  await outside.serve('tcp', 5201, ['iperf3', '--server']);
  await until(`${name} to carry`, async () => (await inside.run(['ping', '-c1', '-W1', FAR])).ok);
  return { name, inside };
}

async function bareDevice({ host }, privateKey, peerKey) {
  await host.configure('lan', { addresses: ['10.0.0.1/24'] });
  await host.configure('wan', { addresses: ['203.0.113.2/28'] });
  await host.becomeRouter();
  await stockPeer(host, { privateKey, peerKey, endpoint: `${SERVER}:51820`, address: '10.9.0.1/24', routes: [] });
}

function ashlar(box, privateKey, peerKey) {
  const tunnel = [
    'number 1',
    `peer ${SERVER}`,
    `private-key ${privateKey}`,
    `peer-key ${peerKey}`,
    'address 10.9.0.1/24',
  ];
  const filter = ['from lan', 'to tunnel', 'action allow'];
  return box.start({ config: NAT_CONFIG + ['tunnel far', ...tunnel, 'filter out', ...filter].join('\n') });
}

export default function (bench) {
  return withNetwork(async (network) => {
    const all = [await contender(network, 'bare', bareDevice), await contender(network, 'ashlar', ashlar)];
    for (const [work, flags] of [
      ['One TCP stream into a tunnel', []],
      ['One TCP stream out of a tunnel', ['--reverse']],
    ]) {
      const measure = async ({ inside }) => {
        const { end } = JSON.parse(await inside.must(['iperf3', '--client', FAR, '--time', '2', '--json', ...flags]));
        return end.sum_received.bits_per_second / 1e6;
      };
      const rates = await alternate(all, bench.rounds, measure, { warmUp: false });
      printTable(work, [['', 'Mbit/s'], ...all.map((one) => [one.name, spread(rates.get(one))])]);
      const [bare, ours] = all.map((one) => median(rates.get(one)));
      bench.target({
        work,
        result: `${figure(ours)} Mbit/s against ${figure(bare)}: ${Math.round((100 * ours) / bare)}%`,
        target: `at least ${100 * TARGET}% of the bare WireGuard device`,
        met: ours >= TARGET * bare,
      });
    }
  });
}
