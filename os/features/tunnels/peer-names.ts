/** Follows the addresses of peers that are given by name. */
import type { Entry } from '../../config/entry.ts';
import { type Ipv4, parseIpv4 } from '../../wire/address.ts';
import { relaying } from '../dns/relaying.ts';
import type { LiveState } from '../feature.ts';
import type { RunningContext } from '../running.ts';
import { tunnel } from './declarations.ts';

const RETRY_MS = 3000;
/** The relay's cache keeps most of these questions off the line. */
const REFRESH_MS = 30_000;

/** Nothing without a `peer`, or while its name is not resolved. */
export function peerAddress(entry: Entry, live: LiveState): Ipv4 | undefined {
  const host = entry.get(tunnel.settings.peer)?.host;
  return host === undefined ? undefined : (parseIpv4(host) ?? live.addressOfPeer?.(host));
}

interface Name {
  address?: Ipv4;
  /** Why the last question failed. The address from before still stands. */
  fault?: string;
  dueAt: number;
}

export class PeerNames {
  readonly #context: RunningContext;
  #names = new Map<string, Name>();

  constructor(context: RunningContext) {
    this.#context = context;
  }

  get(host: string): Readonly<Name> | undefined {
    return this.#names.get(host);
  }

  /** Asks for the names that are due, and does not wait for the answers. */
  follow(entries: readonly Entry[]): void {
    const hosts = entries.flatMap((entry) => entry.get(tunnel.settings.peer)?.host ?? []);
    const named = hosts.filter((host) => parseIpv4(host) === undefined);
    this.#names = new Map(named.map((host) => [host, this.#names.get(host) ?? { dueAt: 0 }]));
    for (const [host, name] of this.#names) if (name.dueAt <= this.#context.clock.uptime()) void this.#ask(host, name);
  }

  async #ask(host: string, name: Name): Promise<void> {
    const { clock, running, refresh } = this.#context;
    name.dueAt = Number.POSITIVE_INFINITY;
    try {
      const addresses = await running(relaying).resolve(host);
      name.fault = undefined;
      if (name.address !== undefined && addresses.includes(name.address)) return;
      [name.address] = addresses;
      await refresh();
    } catch (error) {
      name.fault = (error as Error).message;
    } finally {
      name.dueAt = clock.uptime() + (name.fault ? RETRY_MS : REFRESH_MS);
    }
  }
}
