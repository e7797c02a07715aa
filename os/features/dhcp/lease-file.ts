/** The server's leases on the disk. */
import * as is from '../../config/store/shape.ts';
import type { StateFile, StateFormat } from '../../config/store/state-file.ts';
import { SIDE_NAMES, type Side } from '../../engine/rules.ts';
import { formatIpv4, formatMac, parseIpv4, parseMac } from '../../wire/address.ts';
import type { Clock } from '../clock.ts';
import { isoTime } from '../layout.ts';
import type { Lease } from './lease-table.ts';
import { timeOfDay, uptimeOfStored } from './stored-times.ts';

interface StoredLease {
  readonly address: string;
  readonly mac: string;
  readonly clientId?: string;
  readonly name?: string;
  readonly expires: string;
}

interface StoredLeases {
  readonly saved: string;
  /** By the side's name, each in the order in which they were last given. */
  readonly sides: Readonly<Record<string, readonly StoredLease[]>>;
}

const LEASE = is.fields({
  ...{ address: is.text, mac: is.text, expires: is.text },
  ...{ clientId: is.optional(is.text), name: is.optional(is.text) },
});

export const LEASES_FORMAT: StateFormat<StoredLeases> = {
  name: 'dhcp-leases',
  version: 1,
  shape: is.fields({ saved: is.optional(is.text), sides: is.byName(is.someOf(LEASE)) }),
};

/** Past this, a disk that hangs costs answers and not memory. Their clients ask again. */
const MOST_WAITING = 8192;
/** A change of the clock's offset within this is only rounding. */
const JITTER_MS = 1000;

function restore(stored: StoredLease, saved: string, clock: Clock): Lease[] {
  const [address, mac] = [parseIpv4(stored.address), parseMac(stored.mac)];
  if (address === undefined || mac === undefined) return [];
  const fitting = (text: string | undefined, form: RegExp) => (text && form.test(text) ? text : undefined);
  const [id, name] = [fitting(stored.clientId, /^[0-9a-f]+$/), fitting(stored.name, /^[a-z0-9-]{1,63}$/i)];
  const endsAt = uptimeOfStored(stored.expires, saved, clock);
  return [{ address, mac, id, name, endsAt: Number.isNaN(endsAt) ? 0 : endsAt }];
}

export class LeaseFile {
  readonly #file: StateFile<StoredLeases>;
  readonly #clock: Clock;
  readonly #leases: () => (readonly [Side, readonly Lease[]])[];
  /** Every write has all the leases, and few of them have changed. */
  #described = new WeakMap<Lease, StoredLease>();
  #clockOffset = 0;
  #waiting?: (() => void)[];
  #writing?: Promise<void>;

  constructor(file: StateFile<StoredLeases>, clock: Clock, leases: () => (readonly [Side, readonly Lease[]])[]) {
    this.#file = file;
    this.#clock = clock;
    this.#leases = leases;
  }

  /** By side. A damaged lease is left out. */
  read(): Lease[][] {
    const file = this.#file.read();
    return SIDE_NAMES.map(
      (side) => file?.sides[side]?.flatMap((lease) => restore(lease, file.saved, this.#clock)) ?? [],
    );
  }

  /** Calls `then` once the leases as they are now are stored, or cannot be: a full disk must not cut the LAN off. */
  save(then?: () => void): Promise<void> {
    this.#waiting ??= [];
    if (then && this.#waiting.length < MOST_WAITING) this.#waiting.push(then);
    this.#writing ??= this.#writeWhileWanted();
    return this.#writing;
  }

  /** All that comes during one write shares the next. */
  async #writeWhileWanted(): Promise<void> {
    for (let batch = this.#waiting; batch; batch = this.#waiting) {
      this.#waiting = undefined;
      await this.#file.write(this.#snapshot());
      for (const then of batch) then();
    }
    this.#writing = undefined;
  }

  #snapshot(): StoredLeases {
    const offset = timeOfDay(0, this.#clock);
    if (Math.abs(offset - this.#clockOffset) > JITTER_MS)
      [this.#clockOffset, this.#described] = [offset, new WeakMap()];
    const sides = this.#leases().map(([side, leases]) => [
      SIDE_NAMES[side],
      leases.map((lease) => this.#describe(lease)),
    ]);
    return { saved: isoTime(this.#clock.now()), sides: Object.fromEntries(sides) };
  }

  #describe(lease: Lease): StoredLease {
    const stored = this.#described.get(lease) ?? {
      address: formatIpv4(lease.address),
      mac: formatMac(lease.mac),
      clientId: lease.id,
      name: lease.name,
      expires: isoTime(timeOfDay(lease.endsAt, this.#clock)),
    };
    this.#described.set(lease, stored);
    return stored;
  }
}
