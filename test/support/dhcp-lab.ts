// An appliance between a real DHCP and DNS server and real clients.
//
//   laptop ──┐
//            ├── lan [box] wan ── eth0 modem (dnsmasq, 203.0.113.1)
//   phone  ──┘
import { DNSMASQ } from '../../shell/cli/host/lab/surroundings.ts';
import { Appliance, until } from './namespaces.ts';

export const MODEM = '203.0.113.1';

export async function homeNetwork(network) {
  const [box, modem, laptop, phone, hub] = await Promise.all([
    Appliance.create(network),
    ...['modem', 'laptop', 'phone'].map((name) => network.host(name)),
    network.switch('hub'),
  ]);
  const wanCable = await network.cable(modem.port('eth0'), box.wan);
  for (const port of [box.lan, laptop.port('eth0'), phone.port('eth0')]) await network.cable(hub, port);
  await modem.configure('eth0', { addresses: [`${MODEM}/24`] });
  return { box, modem, laptop, phone, wanCable };
}

/** dnsmasq as the provider's DHCP and DNS server, with one address to lease. Its log shows every message. */
export function startModem(modem, address, ...more) {
  const dhcp = [`--dhcp-range=${address},${address},2m`, '--dhcp-authoritative', '--no-ping', '--leasefile-ro'];
  const zone = ['--host-record=www.example.com,198.51.100.80', '--local=/#/', '--local-ttl=300', '--log-queries'];
  return modem.serve('udp', 67, [...DNSMASQ, '--interface=eth0', ...dhcp, ...zone, ...more]);
}

export function boundTo(box, address) {
  return until(`the appliance to be leased ${address}`, async () => {
    const [client] = await box.show('dhcp client');
    return client?.state === 'bound' && client.address === address && client;
  });
}

export async function dig(host, words) {
  return (await host.run(`dig +time=3 +tries=1 ${words}`)).output.trim();
}

/** Waits, as the relay starts a moment after the daemon and learns a name a moment after its lease. */
export function digUntil(host, words, expected) {
  return until(`"dig ${words}" to give ${expected}`, async () => (await dig(host, `+short ${words}`)) === expected);
}
