/** Which address a host should have. It keeps the offers and conflicts that the lease table does not. */
import type { Ipv4, Mac } from '../../wire/address.ts';
import type { Clock } from '../clock.ts';
import { FadingMap } from './fading-map.ts';
import { beginsWithName } from './host-names.ts';
import { type Host, isSameHost, type Lease, type LeaseTable } from './lease-table.ts';
import { isWithin, type Plan, type Pool } from './pools.ts';

export interface Choice {
  readonly pool: Pool;
  readonly address: Ipv4;
}

/** Another host answers for an address. Without a MAC, a client has said so. */
export interface Conflict {
  readonly mac?: Mac;
}

/** Long enough for a slow boot ROM. A later request still gets the address if nobody else has. */
const OFFER_MS = 20_000;
const MOST_OFFERS = 4096;
const CONFLICT_MS = 10 * 60_000;
const MOST_CONFLICTS = 4096;
/** A search goes on where it left off for this long, so a flood costs one pass through the ranges a second. */
const SEARCH_MS = 1000;

function keyOf({ mac, id }: Host): string {
  return `${mac} ${id}`;
}

export class Allocator {
  plan: Plan = { pools: [], awaited: [], networks: [], withheld: new Set() };
  readonly #clock: Clock;
  readonly #leases: LeaseTable;
  readonly #offers: FadingMap<Ipv4, Host>;
  readonly #offered: FadingMap<string, Ipv4>;
  readonly #conflicts: FadingMap<Ipv4, Conflict>;
  /** The address for which each host has answered, as one does whose lease has been forgotten here. */
  readonly #foundAt: FadingMap<Mac, Ipv4>;
  /** By what is sought, and in which pool. */
  readonly #searches: FadingMap<string, Iterator<Ipv4, void>>;
  #round = 0;

  constructor(clock: Clock, leases: LeaseTable) {
    this.#clock = clock;
    this.#leases = leases;
    this.#offers = new FadingMap(clock, MOST_OFFERS);
    this.#offered = new FadingMap(clock, MOST_OFFERS);
    this.#conflicts = new FadingMap(clock, MOST_CONFLICTS);
    this.#foundAt = new FadingMap(clock, MOST_CONFLICTS);
    this.#searches = new FadingMap(clock, MOST_OFFERS);
  }

  follow(plan: Plan): void {
    this.plan = plan;
    this.#round++;
  }

  /** A host whose name matches a restricted pool gets only such pools, and any other host only the rest. */
  poolsFor({ name }: Host): Pool[] {
    const { pools, awaited } = this.plan;
    const named = pools.filter((pool) => pool.isRestricted && beginsWithName(name, pool.entry.name));
    const isNamed = named.length > 0 || awaited.some((subnetName) => beginsWithName(name, subnetName));
    return isNamed ? named : pools.filter((pool) => !pool.isRestricted);
  }

  /** In the order of RFC 2131 section 4.3.1, after a reservation. An old lease is taken only when all else is. */
  choose(host: Host, wanted?: Ipv4): Choice | undefined {
    const own = this.#leases.of(host).map(({ address }) => address);
    const unused = wanted !== undefined && this.#isUnused(wanted) ? wanted : undefined;
    const known = [...own, this.#offered.get(keyOf(host)), unused, this.#foundAt.get(host.mac)];
    for (const address of [this.reservationOf(host)?.address, ...known]) {
      const choice = address === undefined ? undefined : this.permit(host, address);
      if (choice) return choice;
    }
    return this.#search(host, 'unused') ?? this.#search(host, 'ended');
  }

  /** Whether the host may have this address now. */
  permit(host: Host, address: Ipv4): Choice | undefined {
    const reservation = this.reservationOf(host);
    if (reservation && this.#isFreeFor(host, reservation.address, true)) {
      return reservation.address === address ? reservation : undefined;
    }
    if (this.plan.withheld.has(address) || !this.#isFreeFor(host, address, false)) return undefined;
    const pool = this.poolsFor(host).find(({ ranges }) => isWithin(address, ranges));
    return pool && { pool, address };
  }

  reservationOf({ mac }: Host): Choice | undefined {
    for (const pool of this.plan.pools) {
      const address = pool.reservations.get(mac);
      if (address !== undefined) return { pool, address };
    }
    return undefined;
  }

  /** The lease on an address, unless it has run out. */
  holderOf(address: Ipv4): Lease | undefined {
    const lease = this.#leases.at(address);
    return lease && lease.endsAt > this.#clock.uptime() ? lease : undefined;
  }

  offer(host: Host, address: Ipv4): void {
    this.withdrawOffer(host);
    this.#offers.set(address, host, OFFER_MS);
    this.#offered.set(keyOf(host), address, OFFER_MS);
  }

  isOffered(host: Host, address: Ipv4): boolean {
    const offer = this.#offers.get(address);
    return offer !== undefined && keyOf(offer) === keyOf(host);
  }

  withdrawOffer(host: Host): void {
    const address = this.#offered.get(keyOf(host));
    if (address !== undefined && this.isOffered(host, address)) this.#offers.delete(address);
    this.#offered.delete(keyOf(host));
  }

  /** The address is now leased to the host. */
  settle(host: Host, address: Ipv4): void {
    this.withdrawOffer(host);
    this.#offers.delete(address);
    this.#conflicts.delete(address);
  }

  /** The name that the host gave with its offer or its lease. */
  nameOf(host: Host): string | undefined {
    const address = this.#offered.get(keyOf(host));
    const offer = address !== undefined && this.isOffered(host, address) ? this.#offers.get(address) : undefined;
    return offer?.name ?? this.#leases.of(host)[0]?.name;
  }

  offerOf(address: Ipv4): Host | undefined {
    return this.#offers.get(address);
  }

  noteConflict(address: Ipv4, conflict: Conflict): void {
    this.#offers.delete(address);
    this.#conflicts.set(address, conflict, CONFLICT_MS);
    if (conflict.mac !== undefined) this.#foundAt.set(conflict.mac, address, CONFLICT_MS);
  }

  conflicts(): [Ipv4, Conflict][] {
    return this.#conflicts.entries();
  }

  forget(address: Ipv4): void {
    this.#leases.remove(address);
    this.#conflicts.delete(address);
    this.#round++;
  }

  /** Makes room in the table for a lease on this address, if an old one can go. */
  makeRoom(address: Ipv4): boolean {
    if (!this.#leases.isFull || this.#leases.at(address)) return true;
    const oldest = this.#next(
      'room',
      () => this.#endedIn(),
      (old) => !!this.#leases.at(old) && !this.holderOf(old),
    );
    if (oldest !== undefined) this.#leases.remove(oldest);
    return oldest !== undefined;
  }

  /** A reservation goes by the MAC alone. A host's own lease outranks an offer of it to another. */
  #isFreeFor(host: Host, address: Ipv4, isReserved: boolean): boolean {
    const conflict = this.#conflicts.get(address);
    if (conflict && conflict.mac !== host.mac) return false;
    const lease = this.#leases.at(address);
    if (lease && (isSameHost(lease, host) || (isReserved && lease.mac === host.mac))) return true;
    const offer = isReserved ? undefined : this.#offers.get(address);
    return !this.holderOf(address) && (!offer || isSameHost(offer, host));
  }

  #isUnused(address: Ipv4): boolean {
    return this.#leases.at(address) === undefined;
  }

  #search(host: Host, among: 'unused' | 'ended'): Choice | undefined {
    for (const pool of this.poolsFor(host)) {
      const candidates = () => (among === 'unused' ? this.#unusedIn(pool) : this.#endedIn(pool));
      const isFree = (address: Ipv4) => this.permit(host, address) !== undefined;
      const address = this.#next(`${among} ${pool.entry.id}`, candidates, isFree);
      if (address !== undefined) return { pool, address };
    }
    return undefined;
  }

  #next(name: string, begin: () => Iterator<Ipv4, void>, fits: (address: Ipv4) => boolean): Ipv4 | undefined {
    const key = `${this.#round} ${name}`;
    let search = this.#searches.get(key);
    if (!search) {
      search = begin();
      this.#searches.set(key, search, SEARCH_MS);
    }
    for (let step = search.next(); !step.done; step = search.next()) if (fits(step.value)) return step.value;
    return undefined;
  }

  *#unusedIn({ ranges }: Pool): Generator<Ipv4, void> {
    for (const [first, last] of ranges) {
      for (let address = first; address <= last; address++) if (this.#isUnused(address)) yield address;
    }
  }

  *#endedIn(pool?: Pool): Generator<Ipv4, void> {
    for (const { address } of this.#leases.ended(this.#clock.uptime())) {
      if (!pool || isWithin(address, pool.ranges)) yield address;
    }
  }
}
