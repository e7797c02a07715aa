/** Looks up the time and syslog servers, and remembers their addresses for the DHCP server to give out. */
import { type Ipv4, parseIpv4 } from '../../wire/address.ts';
import { isServed } from '../dhcp/declarations.ts';
import type { LiveState } from '../feature.ts';
import { subnet } from '../routing/declarations.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { relaying } from './relaying.ts';

const MOST_NAMES = 64;
const MOST_ADDRESSES = 4;

class ServerNames implements Running {
  readonly #context: RunningContext;
  readonly #known = new Map<string, readonly Ipv4[]>();

  constructor(context: RunningContext) {
    this.#context = context;
  }

  live(): Partial<LiveState> {
    return {
      addressesOf: (host) => {
        const address = parseIpv4(host);
        return address === undefined ? (this.#known.get(host) ?? []) : [address];
      },
    };
  }

  /** As `Relaying.resolve`, but in a steady order. */
  async resolve(host: string): Promise<readonly Ipv4[]> {
    const { configuration, refresh, running } = this.#context;
    const found = await running(relaying).resolve(host);
    const addresses = found.sort((a, b) => a - b).slice(0, MOST_ADDRESSES);
    if (parseIpv4(host) !== undefined || this.#known.get(host)?.join() === addresses.join()) return addresses;
    if (this.#known.size === MOST_NAMES) this.#known.clear();
    this.#known.set(host, addresses);
    if (configuration().all(subnet).some(isServed)) void refresh();
    return addresses;
  }
}

export const serverNames = runningPart((context) => new ServerNames(context));
