/** Which inside address and port each outside port stands for (RFC 4787 section 4). */
import type { Ipv4 } from '../wire/address.ts';
import { DHCP_CLIENT_PORT, DHCP_SERVER_PORT } from '../wire/numbers.ts';
import { stir } from './hash.ts';

export const NO_PORT = -1;
const PORTS = 0x10000;
export const FIRST_HIGH_PORT = 1024;
const PARITY_TRIES = 8;

/** The ports of one protocol on one outside address. */
export class PortPool {
  /** How many sessions hold a port here. */
  holders = 0;
  private readonly isTaken = new Uint8Array(PORTS);
  private readonly sessions = new Uint32Array(PORTS);
  private readonly insideAddresses = new Uint32Array(PORTS);
  private readonly insidePorts = new Uint16Array(PORTS);
  /** Chains by inside address and port. Each link is a port plus one. */
  private readonly buckets = new Int32Array(PORTS);
  private readonly chain = new Int32Array(PORTS);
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
    while (outside !== NO_PORT && (this.insideAddresses[outside] !== address || this.insidePorts[outside] !== port)) {
      outside = this.chain[outside] - 1;
    }
    return outside;
  }

  /** The inside address that a port stands for, if any. */
  userOf(outside: number): Ipv4 | undefined {
    return this.isTaken[outside] ? this.insideAddresses[outside] : undefined;
  }

  isFree(port: number): boolean {
    return this.isTaken[port] === 0 && port !== DHCP_CLIENT_PORT && port !== DHCP_SERVER_PORT;
  }

  /** At random, and if it can in the same range (REQ-3a) and of the same parity (REQ-4) as `like`. */
  pickFree(like: number): number {
    const [first, count] = like < FIRST_HIGH_PORT ? [512, 512] : [FIRST_HIGH_PORT, PORTS - FIRST_HIGH_PORT];
    const isFull = this.highPortsTaken === PORTS - FIRST_HIGH_PORT;
    if (isFull && like >= FIRST_HIGH_PORT) return NO_PORT;
    let port = first;
    for (let tries = 0; tries < PARITY_TRIES; tries++) {
      port = ((first + ((this.random() >>> 0) % count)) & ~1) | (like & 1);
      if (this.isFree(port)) return port;
    }
    if (isFull) return NO_PORT;
    const after = this.isTaken.indexOf(0, port);
    return after !== NO_PORT ? after : this.isTaken.indexOf(0, FIRST_HIGH_PORT);
  }

  /** Returns false if the port stands for someone else. */
  hold(outside: number, address: Ipv4, port: number): boolean {
    if (this.isTaken[outside] === 0) {
      const bucket = this.hashOf(address, port);
      this.isTaken[outside] = 1;
      this.insideAddresses[outside] = address;
      this.insidePorts[outside] = port;
      this.chain[outside] = this.buckets[bucket];
      this.buckets[bucket] = outside + 1;
      if (outside >= FIRST_HIGH_PORT) this.highPortsTaken++;
    } else if (this.insideAddresses[outside] !== address || this.insidePorts[outside] !== port) return false;
    this.sessions[outside]++;
    this.holders++;
    return true;
  }

  /** Gives a port of another pool the user that it has in this one. */
  lend(outside: number, other: PortPool): void {
    if (this.isTaken[outside]) other.hold(outside, this.insideAddresses[outside], this.insidePorts[outside]);
  }

  release(outside: number): void {
    this.holders--;
    if (--this.sessions[outside] > 0) return;
    this.isTaken[outside] = 0;
    if (outside >= FIRST_HIGH_PORT) this.highPortsTaken--;
    let links = this.buckets;
    let at = this.hashOf(this.insideAddresses[outside], this.insidePorts[outside]);
    while (links[at] !== outside + 1) {
      at = links[at] - 1;
      links = this.chain;
    }
    links[at] = this.chain[outside];
  }
}

export class PortPools {
  private readonly byAddress = new Map<number, Map<number, PortPool>>();
  private readonly random: () => number;

  constructor(random: () => number) {
    this.random = random;
  }

  find(address: Ipv4, protocol: number): PortPool | undefined {
    return this.byAddress.get(address | 0)?.get(protocol);
  }

  poolOf(address: Ipv4, protocol: number): PortPool {
    const known = this.find(address, protocol);
    if (known) return known;
    const pool = new PortPool(this.random);
    this.byAddress.set(address | 0, (this.byAddress.get(address | 0) ?? new Map()).set(protocol, pool));
    return pool;
  }

  /** Takes over what other pools hold that bears on one packet: its two ports, and its source's outside port. */
  copyFrom(other: PortPools, protocol: number, source: Ipv4, sourcePort: number, targetPort: number): void {
    for (const [address, pools] of other.byAddress) {
      const pool = pools.get(protocol);
      if (!pool) continue;
      const ports = [sourcePort, targetPort, pool.mappingOf(source, sourcePort)].filter((port) => port !== NO_PORT);
      for (const port of ports) pool.lend(port, this.poolOf(address, protocol));
    }
  }

  /** Frees the pools of addresses that no session uses. */
  prune(): void {
    for (const [address, pools] of this.byAddress) {
      if ([...pools.values()].every((pool) => pool.holders === 0)) this.byAddress.delete(address);
    }
  }
}
