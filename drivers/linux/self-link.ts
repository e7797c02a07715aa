/** The veth pair that leads from the engine's `self` port into the services' namespace, and dies with it. */
import { readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { INNER, SIDE_NAMES } from '../../os/engine/rules.ts';
import { formatIpv4, formatMac, type Ipv4 } from '../../os/wire/address.ts';
import { addVeth, deleteDevice, setDevice } from './devices.ts';
import { turnOffloadsOff } from './ethtool.ts';
import { hostHasIpv6, silenceIpv6 } from './host-stack.ts';
import { ipInNamespaceOf } from './iproute.ts';
import { numberOf } from './netlink.ts';
import { dropIngress } from './tc-filters.ts';

export const SELF_MTU = 1500;
const INNER_NAME = 'self';
const INNER_ADDRESSES = [INNER.origin, ...SIDE_NAMES.map((_, side) => INNER.firstListener + side)];
const UNSHARE_WAIT_MS = 5000;

function namespaceOf(pid: number | 'self'): string {
  try {
    return readlinkSync(`/proc/${pid}/ns/net`);
  } catch (cause) {
    throw new Error(`process ${pid} has ended, or its network namespace is out of reach.`, { cause });
  }
}

/** A process that was only just started may not have left the daemon's namespace yet. */
async function waitForOwnNamespace(pid: number): Promise<void> {
  const deadline = performance.now() + UNSHARE_WAIT_MS;
  while (namespaceOf(pid) === namespaceOf('self')) {
    if (performance.now() > deadline) throw new Error(`process ${pid} has no network namespace of its own.`);
    await sleep(2);
  }
}

/** For `ip`, in a namespace whose one link leads to the engine. What it sends is from the first address. */
export function linesTowardEngine(device: string, addresses: readonly Ipv4[]): string[] {
  const gateway = formatIpv4(INNER.gateway);
  return [
    ...(hostHasIpv6() ? [`link set dev ${device} addrgenmode none`] : []),
    `link set dev ${device} arp off multicast off up`,
    ...addresses.map((address) => `address add ${formatIpv4(address)}/32 dev ${device}`),
    `neighbour replace ${gateway} lladdr ${formatMac(INNER.gatewayMac)} nud permanent dev ${device}`,
    `route replace default via ${gateway} dev ${device} onlink src ${formatIpv4(addresses[0])}`,
    // As settleCarrier does.
    `link show dev ${device}`,
  ];
}

export class SelfLink {
  private readonly outer: string;
  /** The inner end's name until it moves. */
  private readonly inner: string;

  constructor(prefix: string) {
    this.outer = `${prefix}-self`;
    this.inner = `${prefix}-in`;
  }

  /** `listen` is given the outer end's number before the first frame can come. */
  async connect(pid: number, listen: (ifindex: number) => Promise<void>): Promise<void> {
    await waitForOwnNamespace(pid);
    await this.remove();
    try {
      await this.create();
      await listen(numberOf(this.outer));
      await setDevice(this.inner, { namespaceOf: pid, name: INNER_NAME });
      await setDevice(this.outer, { up: true });
      await ipInNamespaceOf(pid, ['link set dev lo up', ...linesTowardEngine(INNER_NAME, INNER_ADDRESSES)]);
    } catch (error) {
      await this.remove();
      throw error;
    }
  }

  remove(): Promise<void> {
    return deleteDevice(this.outer);
  }

  private async create(): Promise<void> {
    await addVeth(
      { name: this.outer, mac: INNER.gatewayMac, mtu: SELF_MTU },
      { name: this.inner, mac: INNER.hostMac, mtu: SELF_MTU },
    );
    turnOffloadsOff(this.inner);
    await silenceIpv6([this.outer]);
    await dropIngress(this.outer);
  }
}
