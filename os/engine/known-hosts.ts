import type { Ipv4 } from '../wire/address.ts';
import { LAN, type Side } from './rules.ts';

const HOSTS_PER_SIDE = 0x10000;

/**
 * The addresses on the WAN's and the LAN's links at which there is reason to expect a host. It tells them from the
 * rest of a scan, long after their neighbour entries have gone. No two of one /16 share a place. Of others that do, the
 * later is kept.
 */
export class KnownHosts {
  private readonly addresses = new Uint32Array((LAN + 1) * HOSTS_PER_SIDE);

  has(side: Side, address: Ipv4): boolean {
    return this.addresses[placeOf(side, address)] === address;
  }

  add(side: Side, address: Ipv4): void {
    this.addresses[placeOf(side, address)] = address;
  }

  delete(side: Side, address: Ipv4): void {
    if (this.has(side, address)) this.addresses[placeOf(side, address)] = 0;
  }
}

function placeOf(side: Side, address: Ipv4): number {
  return side * HOSTS_PER_SIDE + ((address + Math.imul(address >>> 16, 0x9e37)) & (HOSTS_PER_SIDE - 1));
}
