import type { Ipv4 } from '../wire/address.ts';
import { LAN, type Side } from './rules.ts';

const HOSTS_PER_SIDE = 0x10000;

/**
 * The addresses on the WAN's and the LAN's links at which there is reason to expect a host. It tells them from the
 * rest of a scan, long after their neighbour entries have gone. In a subnet larger than a /16, several share a bit.
 */
export class KnownHosts {
  private readonly bits = new Int32Array(((LAN + 1) * HOSTS_PER_SIDE) / 32);

  has(side: Side, address: Ipv4): boolean {
    return (this.bits[wordOf(side, address)] & (1 << address)) !== 0;
  }

  add(side: Side, address: Ipv4): void {
    this.bits[wordOf(side, address)] |= 1 << address;
  }

  delete(side: Side, address: Ipv4): void {
    this.bits[wordOf(side, address)] &= ~(1 << address);
  }
}

function wordOf(side: Side, address: Ipv4): number {
  return (side * HOSTS_PER_SIDE + (address & (HOSTS_PER_SIDE - 1))) >>> 5;
}
