/** What stands around the appliance in every example: the internet, routers, servers and DHCP clients. */

import { join } from 'node:path';
import type { Lab } from './lab.ts';
import { type Appliance, PACKAGE_ROOT } from './network/appliance.ts';
import type { Cable } from './network/cable.ts';
import type { Host } from './network/host.ts';
import type { Switch } from './network/network.ts';
import type { Program } from './network/program.ts';

export const WEB_NAME = 'www.example.com';
export const WEB_SERVER = '198.51.100.80';
export const DNS_SERVER = '198.51.100.53';
export const ROUTER = '203.0.113.1';

/** In the foreground, as the user who started it, and deaf to the machine's own configuration. */
export const DNSMASQ = ['dnsmasq', '--no-daemon', '--conf-file=/dev/null', '--no-resolv', '--no-hosts'];

export async function serve(host: Host, ...ports: readonly number[]): Promise<void> {
  await host
    .start([process.execPath, join(PACKAGE_ROOT, 'dist/lab-server.js'), ...ports.map(String)])
    .waitFor(/serving/);
}

/** One host plays the provider's next hop, a name server, a web server and a file server. */
export async function makeInternet(lab: Lab): Promise<Host> {
  const internet = await lab.host('internet');
  await internet.configure('lo', { addresses: [`${WEB_SERVER}/32`, `${DNS_SERVER}/32`], dns: DNS_SERVER });
  const zone = [`--host-record=${WEB_NAME},${WEB_SERVER}`, '--local=/#/'];
  await Promise.all([internet.serve('udp', 53, [...DNSMASQ, ...zone]), serve(internet, 80, 445)]);
  return internet;
}

export interface Line {
  readonly router: Host;
  readonly cable: Cable;
  /** The router's address on the line. */
  readonly address: string;
  /** Plugs the router's `eth0` into a switch, with this address and prefix length. */
  join(hub: Switch, address: string): Promise<void>;
}

export interface LineOptions {
  readonly name?: string;
  /** 1 or 2. Line 1 is 198.51.100.0/30 and its cable is `line`; line 2 is 198.51.100.4/30 and `line2`. */
  readonly number?: number;
  /** The block that the provider sends down this line. */
  readonly block?: string;
}

/** A router with a line to the internet. Its `eth0` is for the caller to cable. */
export async function makeLine(
  lab: Lab,
  internet: Host,
  { name = 'router', number = 1, block }: LineOptions,
): Promise<Line> {
  const router = await lab.host(name);
  const [provider, address] = [1, 2].map((end) => `198.51.100.${4 * (number - 1) + end}`);
  const port = number === 1 ? 'line' : `line${number}`;
  const cable = await lab.cable(port, internet.port(port), router.port('line'));
  await router.becomeRouter();
  await router.configure('line', { addresses: [`${address}/30`], gateways: [provider], dns: DNS_SERVER });
  await internet.configure(port, { addresses: [`${provider}/30`] });
  if (block) await internet.ip(`route add ${block} via ${address}`);
  return {
    router,
    cable,
    address,
    async join(hub, inside) {
      await lab.cable(name, hub, router.port('eth0'));
      await router.configure('eth0', { addresses: [inside] });
    },
  };
}

/** The usual start: the internet, and a router at 203.0.113.1/28 on a cable to `wan`. */
export async function makeUplink(lab: Lab, box: Appliance) {
  const internet = await makeInternet(lab);
  const { router } = await makeLine(lab, internet, { block: '203.0.113.0/28' });
  await lab.cable('wan', router.port('eth0'), box.wan);
  await router.configure('eth0', { addresses: [`${ROUTER}/28`] });
  return { internet, router };
}

/** Leases one address to whoever asks first, and those in `kept` to the hosts of these names. */
export async function serveDhcp(
  router: Host,
  address: string,
  kept: Readonly<Record<string, string>> = {},
): Promise<void> {
  const offer = [
    `--dhcp-range=${address},${address},1h`,
    `--dhcp-option=option:dns-server,${DNS_SERVER}`,
    ...Object.entries(kept).map(([name, own]) => `--dhcp-host=${name},${own}`),
  ];
  await router.serve('udp', 67, [...DNSMASQ, '--port=0', '--no-ping', '--leasefile-ro', '--interface=eth0', ...offer]);
}

const ON_LEASE = `#!/bin/sh
[ "$1" = bound ] || exit 0
ip -4 address flush dev $interface
ip address add $ip/$mask dev $interface
[ -z "$router" ] || ip route replace default via \${router%% *} dev $interface onlink
for server in $dns; do echo nameserver $server; done > /etc/resolv.conf
echo leased $ip
`;

const dhcpClients = new WeakMap<Host, Program>();

export function usesDhcp(host: Host): boolean {
  return dhcpClients.has(host);
}

/** Starts the host's DHCP client afresh, with the host's name, and returns the address that it gets. */
export async function takeLease(host: Host): Promise<string> {
  await dhcpClients.get(host)?.stop();
  await host.must('cat > /run/on-lease && chmod +x /run/on-lease', { input: ON_LEASE });
  const retries = ['-t', '60', '-T', '1'];
  const words = ['-f', '-i', 'eth0', '-s', '/run/on-lease', '-x', `hostname:${host.name}`, ...retries];
  const client = host.start(['busybox', 'udhcpc', ...words]);
  dhcpClients.set(host, client);
  const [, address] = await client.waitFor(/^leased (\S+)\n/m);
  return address;
}

export function giveAddress(host: Host, address: string, gateway: string): Promise<void> {
  return host.configure('eth0', { addresses: [address], gateways: [gateway], dns: DNS_SERVER });
}
