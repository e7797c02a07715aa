// What the bench puts between two hosts:
//
//   inside 10.0.0.2 ── lan (10.0.0.1) [contender] (203.0.113.2) wan ── outside 203.0.113.9
//
// traffic.c adds 10.0.0.100-199 on the inside, and on the outside a router, 203.0.113.1, with 198.18.0.0/15 behind it.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Appliance, until } from '../../support/namespaces.ts';
import { asChain, asFilters, variedRules } from './rules.ts';
import { cpuMeter, SOFTIRQ_THREADS } from './usage.ts';

export const SERVER = '203.0.113.9';
export const LAN_ADDRESS = '10.0.0.1';
export const WAN_ADDRESS = '203.0.113.2';
const ROUTER = '203.0.113.1';
const NO_IPV6 = 'for kind in all default; do echo 1 > /proc/sys/net/ipv6/conf/$kind/disable_ipv6; done';

export const NAT_CONFIG = `gateway ${ROUTER}
subnet inside
 side lan
 address ${LAN_ADDRESS}/24
 nat
subnet outside
 side wan
 address ${WAN_ADDRESS}/28
!
`;

/** Builds a C program, by default one of this folder's, and returns its path. */
export function compiled(network, name, url = new URL(`${name}.c`, import.meta.url)) {
  const program = join(network.folder, name);
  const source = fileURLToPath(url);
  if (!existsSync(program)) execFileSync('gcc', ['-O2', '-Wall', '-Wextra', '-pthread', '-o', program, source]);
  return program;
}

let made = 0;

/** Two hosts, cabled to `middle`'s `lan` and `wan`, or without one to each other. */
async function hostsAround(network, middle, routed) {
  const [inside, outside] = await Promise.all(['inside', 'outside'].map((name) => network.host(`${name}${made++}`)));
  await Promise.all([inside, outside, middle].map((host) => host?.run(NO_IPV6)));
  await network.cable(inside.port('eth0'), middle?.port('lan') ?? outside.port('eth0'));
  if (middle) await network.cable(outside.port('eth0'), middle.port('wan'));
  const route = (gateway) => `route add default ${routed ? `via ${gateway}` : ''} dev eth0`;
  await inside.ip('address add 10.0.0.2/24 dev eth0', route(LAN_ADDRESS));
  await outside.ip(`address add ${SERVER}/28 dev eth0`, route(WAN_ADDRESS));
  return { inside, outside, routed };
}

function macOf(host, address) {
  return until(`${address} to answer ARP`, async () => {
    const [entry] = JSON.parse(await host.must(`ping -c1 -W0.1 ${address} > /dev/null; ip -j neigh show ${address}`));
    return entry?.lladdr;
  });
}

class Contender {
  #jobs = 0;

  /** `forget` ends all sessions. `box` is the appliance, if that is what this is. */
  static async create(network, parts) {
    const { inside, outside, routed, nat } = parts;
    const hops = routed ? [await macOf(inside, LAN_ADDRESS), await macOf(outside, WAN_ADDRESS)] : ['-', '-'];
    const words = [`${outside.labPid}`, ...hops, nat ? WAN_ADDRESS : '10.0.0.100'];
    const sender = inside.start([compiled(network, 'traffic'), ...words]);
    const contender = Object.assign(new Contender(), parts, { sender });
    await until(`${parts.name} to forward`, async () => (await contender.send('open', 100)).delivered === 100);
    return contender;
  }

  /** Does one of traffic.c's jobs, and adds the CPU time of the sender, the daemon and the kernel's share. */
  async send(job, count) {
    const spent = cpuMeter([this.sender.pid, this.box?.daemon.pid, ...SOFTIRQ_THREADS].filter(Boolean));
    this.sender.write(`${job} ${count}\n`);
    const [line] = await this.sender.waitFor(new RegExp(`^{"job":${++this.#jobs},.*}$`, 'm'), 300_000);
    return { ...JSON.parse(line), cpuNs: spent() };
  }

  /** As `send`, but a contender that loses more than one packet in a hundred gets no figure. */
  async carry(job, count) {
    const result = await this.send(job, count);
    if (Math.abs(result.delivered - count) <= count / 100) return result;
    throw new Error(`${this.name} delivered ${result.delivered} of ${count} packets of "${job}"`);
  }

  async provenToFilter() {
    const { delivered } = await this.send('inbound', 10);
    if (delivered > 0) throw new Error(`${this.name} let ${delivered} of 10 unsolicited packets in`);
    return this;
  }
}

/** The rig alone: the sender, one cable and the counter. */
export async function cable(network) {
  return Contender.create(network, { name: 'rig alone', forget() {}, ...(await hostsAround(network)) });
}

/** No firewall: tc passes every frame to the other port. It shows how much of a net cost is the second cable's. */
export async function bareRedirect(network) {
  const host = await network.host(`redirect${made++}`);
  const hosts = await hostsAround(network, host);
  const redirect = (from, to) =>
    `qdisc add dev ${from} clsact\nfilter add dev ${from} ingress u32 match u32 0 0 action mirred egress redirect dev ${to}\n`;
  await host.must('tc -batch -', { input: redirect('lan', 'wan') + redirect('wan', 'lan') });
  return Contender.create(network, { name: 'bare redirect', forget() {}, ...hosts });
}

async function linuxBox(network, { name, routed, nat, setUp, ruleset }) {
  const host = await network.host(`linux${made++}`);
  const hosts = await hostsAround(network, host, routed);
  await setUp(host);
  await host.must(['nft', '-f', host.write('rules.nft', ruleset)]);
  // The flow cache does not verify checksums either.
  await host.set('netfilter/nf_conntrack_checksum', 0);
  const forget = () => host.must('conntrack -F');
  return (await Contender.create(network, { name, nat, host, forget, ...hosts })).provenToFilter();
}

async function route(host) {
  const neighbour = (address, port, last) => `neigh add ${address} dev ${port} lladdr 02:00:00:00:0b:${last}`;
  await host.configure('lan', { addresses: [`${LAN_ADDRESS}/24`] });
  await host.configure('wan', { addresses: [`${WAN_ADDRESS}/28`], gateways: [ROUTER] });
  // Learnt neighbours would count against a limit that the whole machine shares.
  const pcs = Array.from({ length: 100 }, (_, index) => neighbour(`10.0.0.${100 + index}`, 'lan', '01'));
  await host.ip(neighbour(ROUTER, 'wan', '02'), ...pcs);
  await host.set('ipv4/ip_forward', 1);
}

/** Linux as a router, with no rule, no conntrack and no NAT. */
export async function plainForwarding(network) {
  const host = await network.host(`router${made++}`);
  const hosts = await hostsAround(network, host, true);
  await route(host);
  return Contender.create(network, { name: 'Linux, no firewall', forget() {}, ...hosts });
}

function nftRouted(network, rules, nat) {
  const masquerade = 'table ip nat { chain out { type nat hook postrouting priority srcnat; oif wan masquerade; }; }';
  return linuxBox(network, {
    name: nat ? 'nftables, masquerade' : 'nftables, routed',
    routed: true,
    nat,
    ruleset: asChain(rules, 'iif lan') + (nat ? masquerade : ''),
    setUp: route,
  });
}

/** The bridge family may lack `ct state`, so br_netfilter takes bridged packets to the same inet chain. */
function nftBridged(network, rules) {
  const mark =
    'table bridge side { chain in { type filter hook prerouting priority -300; iif lan meta mark set 1; }; }';
  return linuxBox(network, {
    name: 'nftables, bridged',
    ruleset: asChain(rules, 'meta mark 1') + mark,
    async setUp(host) {
      const members = ['lan', 'wan'].map((port) => `link set dev ${port} master br0`);
      await host.ip('link add name br0 up type bridge mcast_snooping 0', ...members);
      await host.set('bridge/bridge-nf-call-iptables', 1);
    },
  });
}

/** Every way that nftables can do the job here. The bench compares with the best. */
export async function nftables(network, { rules = 10, nat = false } = {}) {
  const ways = [await nftRouted(network, variedRules(rules), nat)];
  if (!nat && existsSync('/proc/sys/net/bridge')) ways.push(await nftBridged(network, variedRules(rules)));
  return ways;
}

/** `more` is further configuration. With `opensInbound`, it lets the `inbound` job through on purpose. */
export async function ashlar(
  network,
  { name = 'Ashlar', rules = 10, nat = false, more = '', flags, opensInbound } = {},
) {
  const box = await Appliance.create(network, `ashlar${made++}`);
  const hosts = await hostsAround(network, box.host, nat);
  await box.start({ config: `${nat ? NAT_CONFIG : ''}${asFilters(variedRules(rules))}${more}`, flags });
  const forget = () => box.exec('clear sessions all');
  const contender = await Contender.create(network, { name, nat, box, forget, ...hosts });
  return opensInbound ? contender : contender.provenToFilter();
}
