/** What passes between the daemon and the DNS relay. Plain JSON. */
import type { Range } from '../../engine/rules.ts';
import type { Ipv4 } from '../../wire/address.ts';

export type LocalName = readonly [name: string, address: Ipv4];

export interface RelaySettings {
  /** In order of preference. */
  readonly servers: readonly Ipv4[];
  /** Whole names. Of two that are alike the first is answered, and an address's first name is its reverse one. */
  readonly names: readonly LocalName[];
  /** Questions that only a LAN's own server could answer are not sent to these. */
  readonly keepsPrivateNames?: boolean;
  /** Where the internet lies behind the LAN side: the only sources that are answered. */
  readonly onlyFrom?: readonly Range<Ipv4>[];
}

export const COUNTS = ['queries', 'local', 'cached', 'forwarded', 'failed', 'refused'] as const;
export type Counts = Record<(typeof COUNTS)[number], number>;

export interface ServerStatus {
  readonly address: Ipv4;
  readonly isFailing: boolean;
  readonly asked: number;
  readonly answered: number;
  /** How long its last answer took. */
  readonly lastMs?: number;
}

/** The answer to `dns.status`. */
export interface RelayStatus extends Counts {
  readonly cacheEntries: number;
  readonly servers: readonly ServerStatus[];
}
