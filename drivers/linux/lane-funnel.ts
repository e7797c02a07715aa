/**
 * Traffic into tunnels shares the WAN's lanes, and an HTB serves one device. So while there are both, marked packets
 * are led through an IFB, which holds the HTB and hands each packet back to the device that it came from.
 *
 *   WAN's NIC ──┐                  ┌──► WAN's NIC
 *   tunnel N ───┴─► HTB on an IFB ─┴──► tunnel N      its outer packets have no mark, and so count once
 */
import { silenceIpv6 } from './devices.ts';
import { LOAD_MARK } from './htb.ts';
import { batch, tryEach } from './iproute.ts';
import { readLinks } from './links.ts';
import type { Wiring } from './wiring.ts';

const PRIORITY = 9;
/** Classic BPF: matches any mark but 0. */
const IS_MARKED = `bytecode "4,${LOAD_MARK},21 0 1 0,6 0 0 0,6 0 0 4294967295"`;

export async function makeFunnel({ funnel }: Wiring): Promise<void> {
  const link = (await readLinks()).get(funnel);
  if (link?.isUp) return;
  if (!link) await batch('ip', [`link add ${funnel} type ifb`]);
  await silenceIpv6([funnel]);
  await batch('ip', [`link set dev ${funnel} up`]);
}

async function feedersOf({ prefix, nics: [wan] }: Wiring): Promise<string[]> {
  const tunnel = new RegExp(`^${prefix}-t\\d+$`);
  return [...(await readLinks()).keys()].filter((name) => name === wan || tunnel.test(name));
}

export async function feedFunnel(wiring: Wiring): Promise<void> {
  const lines = (await feedersOf(wiring)).flatMap((device) => [
    `qdisc replace dev ${device} clsact`,
    `filter replace dev ${device} egress protocol all pref ${PRIORITY} handle 1 bpf ${IS_MARKED} ` +
      `action mirred egress redirect dev ${wiring.funnel}`,
  ]);
  await batch('tc', lines);
}

export async function removeFunnel(wiring: Wiring): Promise<void> {
  const lines = (await feedersOf(wiring)).map((device) => `filter delete dev ${device} egress pref ${PRIORITY}`);
  await tryEach('tc', lines);
  await tryEach('ip', [`link delete dev ${wiring.funnel}`]);
}
