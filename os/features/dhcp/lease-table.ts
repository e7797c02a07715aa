/** The leases that one side's server has given, those that have run out among them. */
import type { Ipv4, Mac } from '../../wire/address.ts';

export interface Host {
  readonly mac: Mac;
  /** Its client identifier, in hexadecimal. */
  readonly id?: string;
  readonly name?: string;
}

export interface Lease extends Host {
  readonly address: Ipv4;
  /** By the clock's uptime. */
  readonly endsAt: number;
}

/** Bounds memory and the state file, however large the ranges are. */
export const MOST_LEASES = 10_000;

/** Keeps a look-up short when one MAC sends endless identifiers, or the reverse. The other key still finds them. */
const MOST_FOR_ONE_KEY = 16;

/**
 * The identifier decides (RFC 2131 section 4.2). Where one of the two has none the MAC does, so a machine keeps its
 * address from its boot ROM to its system.
 */
export function isSameHost(a: Host, b: Host): boolean {
  return a.id !== undefined && b.id !== undefined ? a.id === b.id : a.mac === b.mac;
}

function keysOf({ mac, id }: Host): (Mac | string)[] {
  return id === undefined ? [mac] : [mac, id];
}

export class LeaseTable {
  /** In the order in which they were last given. */
  readonly #byAddress = new Map<Ipv4, Lease>();
  /** By MAC, and by identifier. */
  readonly #byHost = new Map<Mac | string, Set<Lease>>();

  get isFull(): boolean {
    return this.#byAddress.size >= MOST_LEASES;
  }

  all(): Lease[] {
    return [...this.#byAddress.values()];
  }

  at(address: Ipv4): Lease | undefined {
    return this.#byAddress.get(address);
  }

  /** Those given to its present MAC come first, and then the latest. */
  of(host: Host): Lease[] {
    const leases = new Set(keysOf(host).flatMap((key) => [...(this.#byHost.get(key) ?? [])].reverse()));
    return [...leases].filter((lease) => isSameHost(lease, host));
  }

  put(lease: Lease): void {
    this.remove(lease.address);
    this.#byAddress.set(lease.address, lease);
    for (const key of keysOf(lease)) {
      const leases = (this.#byHost.get(key) ?? new Set<Lease>()).add(lease);
      if (leases.size > MOST_FOR_ONE_KEY) leases.delete([...leases][0]);
      this.#byHost.set(key, leases);
    }
  }

  remove(address: Ipv4): void {
    const lease = this.#byAddress.get(address);
    if (!lease) return;
    this.#byAddress.delete(address);
    for (const key of keysOf(lease)) {
      const leases = this.#byHost.get(key);
      leases?.delete(lease);
      if (leases?.size === 0) this.#byHost.delete(key);
    }
  }

  /** Those that have run out, the oldest first. */
  ended(now: number): Lease[] {
    return this.all()
      .filter(({ endsAt }) => endsAt <= now)
      .sort((a, b) => a.endsAt - b.endsAt);
  }
}
