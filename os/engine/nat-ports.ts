/** Which inside address and port each outside port stands for (RFC 4787 section 4). */
import type { Ipv4 } from '../wire/address.ts';
import { DHCP_CLIENT_PORT, DHCP_SERVER_PORT } from '../wire/numbers.ts';
import { stir } from './hash.ts';

export const NO_PORT = -1;
const PORTS = 0x10000;
export const FIRST_HIGH_PORT = 1024;
const PARITY_TRIES = 8;

// The words of an outside port's row.
const SESSIONS = 0;
const INSIDE_ADDRESS = 1;
const INSIDE_PORT = 2;
const CHAIN = 3;
const ROW_WORDS = 4;

/** The ports of one protocol on one outside address. Addresses may be given as signed words. */
export class PortPool {
  /** How many sessions hold a port here. */
  holders = 0;
  /** A bit for each port. */
  private readonly taken = new Int32Array(PORTS / 32);
  private readonly rows = new Int32Array(PORTS * ROW_WORDS);
  /** Chains by inside address and port. Each link is a port plus one. */
  private readonly buckets = new Int32Array(PORTS);
  private highPortsTaken = 0;
  private readonly random: () => number;
  private readonly seed: number;

  constructor(random: () => number) {
    this.random = random;
    this.seed = random() | 0;
  }

  /** A number below 65536 that is always the same for one inside address and port. */
  hashOf(address: Ipv4, port: number): number {
    return stir(stir(this.seed, address | 0), port) & (PORTS - 1);
  }

  mappingOf(address: Ipv4, port: number): number {
    let outside = this.buckets[this.hashOf(address, port)] - 1;
    while (outside !== NO_PORT && !this.standsFor(outside, address, port)) outside = this.get(outside, CHAIN) - 1;
    return outside;
  }

  /** The inside address that a port stands for, if any. */
  userOf(outside: number): Ipv4 | undefined {
    return this.isTaken(outside) ? this.get(outside, INSIDE_ADDRESS) >>> 0 : undefined;
  }

  isFree(port: number): boolean {
    return !this.isTaken(port) && port !== DHCP_CLIENT_PORT && port !== DHCP_SERVER_PORT;
  }

  /** At random, and if it can in the same range (REQ-3a) and of the same parity (REQ-4) as `like`. */
  pickFree(like: number): number {
    const first = like < FIRST_HIGH_PORT ? 512 : FIRST_HIGH_PORT;
    const count = (like < FIRST_HIGH_PORT ? FIRST_HIGH_PORT : PORTS) - first;
    const isFull = this.highPortsTaken === PORTS - FIRST_HIGH_PORT;
    if (isFull && like >= FIRST_HIGH_PORT) return NO_PORT;
    let port = first;
    for (let tries = 0; tries < PARITY_TRIES; tries++) {
      port = ((first + ((this.random() >>> 0) % count)) & ~1) | (like & 1);
      if (this.isFree(port)) return port;
    }
    if (isFull) return NO_PORT;
    const after = this.firstFreeFrom(port);
    return after !== NO_PORT ? after : this.firstFreeFrom(FIRST_HIGH_PORT);
  }

  /** Returns false if the port stands for someone else. */
  hold(outside: number, address: Ipv4, port: number): boolean {
    if (!this.isTaken(outside)) {
      const bucket = this.hashOf(address, port);
      this.taken[outside >>> 5] |= 1 << outside;
      this.rows[outside * ROW_WORDS + INSIDE_ADDRESS] = address;
      this.rows[outside * ROW_WORDS + INSIDE_PORT] = port;
      this.rows[outside * ROW_WORDS + CHAIN] = this.buckets[bucket];
      this.buckets[bucket] = outside + 1;
      if (outside >= FIRST_HIGH_PORT) this.highPortsTaken++;
    } else if (!this.standsFor(outside, address, port)) return false;
    this.rows[outside * ROW_WORDS + SESSIONS]++;
    this.holders++;
    return true;
  }

  /** Gives a port of another pool the user that it has in this one. */
  lend(outside: number, other: PortPool): void {
    if (this.isTaken(outside)) other.hold(outside, this.get(outside, INSIDE_ADDRESS), this.get(outside, INSIDE_PORT));
  }

  release(outside: number): void {
    this.holders--;
    if (--this.rows[outside * ROW_WORDS + SESSIONS] > 0) return;
    this.taken[outside >>> 5] &= ~(1 << outside);
    if (outside >= FIRST_HIGH_PORT) this.highPortsTaken--;
    let links = this.buckets;
    let at = this.hashOf(this.get(outside, INSIDE_ADDRESS), this.get(outside, INSIDE_PORT));
    while (links[at] !== outside + 1) {
      at = (links[at] - 1) * ROW_WORDS + CHAIN;
      links = this.rows;
    }
    links[at] = this.get(outside, CHAIN);
  }

  private isTaken(port: number): boolean {
    return (this.taken[port >>> 5] & (1 << port)) !== 0;
  }

  private firstFreeFrom(port: number): number {
    for (let word = port >>> 5, wanted = -1 << port; word < PORTS / 32; word++, wanted = -1) {
      const free = ~this.taken[word] & wanted;
      if (free !== 0) return word * 32 + 31 - Math.clz32(free & -free);
    }
    return NO_PORT;
  }

  private get(outside: number, field: number): number {
    return this.rows[outside * ROW_WORDS + field];
  }

  private standsFor(outside: number, address: Ipv4, port: number): boolean {
    return this.get(outside, INSIDE_ADDRESS) === (address | 0) && this.get(outside, INSIDE_PORT) === port;
  }
}

export class PortPools {
  /** Each list is by protocol. */
  private readonly byAddress = new Map<number, (PortPool | undefined)[]>();
  private readonly random: () => number;

  constructor(random: () => number) {
    this.random = random;
  }

  find(address: Ipv4, protocol: number): PortPool | undefined {
    return this.byAddress.get(address | 0)?.[protocol];
  }

  poolOf(address: Ipv4, protocol: number): PortPool {
    return this.find(address, protocol) ?? this.add(address, protocol);
  }

  /** Takes over what other pools hold that bears on one packet: its two ports, and its source's outside port. */
  copyFrom(other: PortPools, protocol: number, source: Ipv4, sourcePort: number, targetPort: number): void {
    for (const [address, pools] of other.byAddress) {
      const pool = pools[protocol];
      if (!pool) continue;
      const ports = [sourcePort, targetPort, pool.mappingOf(source, sourcePort)].filter((port) => port !== NO_PORT);
      for (const port of ports) pool.lend(port, this.poolOf(address, protocol));
    }
  }

  /** Frees the pools of addresses that no session uses. */
  prune(): void {
    for (const [address, pools] of this.byAddress) {
      if (!pools.some((pool) => pool?.holders)) this.byAddress.delete(address);
    }
  }

  private add(address: Ipv4, protocol: number): PortPool {
    const pools = this.byAddress.get(address | 0) ?? new Array(0x100).fill(undefined);
    this.byAddress.set(address | 0, pools);
    pools[protocol] = new PortPool(this.random);
    return pools[protocol];
  }
}
