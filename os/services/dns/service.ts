/** The DNS relay, as a service. */
import { INNER, SIDE_NAMES } from '../../engine/rules.ts';
import { formatIpv4, parseIpv4 } from '../../wire/address.ts';
import { DNS_PORT } from '../../wire/numbers.ts';
import { textOf } from '../link.ts';
import { type Service, type ServiceContext, sideOfListener } from '../service.ts';
import { Listener } from './listener.ts';
import { Relay } from './relay.ts';
import type { RelaySettings } from './settings.ts';

/** Nothing listens where the WAN's sessions arrive, so no filter or port map can make an open resolver. */
const ADDRESSES = SIDE_NAMES.map((_, side) => formatIpv4(INNER.firstListener + side)).filter(
  (address) => (sideOfListener(address) ?? 'wan') !== 'wan',
);

export function startRelay({ link }: ServiceContext): Service<RelaySettings> {
  const relay = new Relay(DNS_PORT, () => performance.now());
  let listeners: Listener[] = [];
  let onlyFrom: RelaySettings['onlyFrom'];

  function admits(client: string): boolean {
    if (!onlyFrom) return true;
    const address = parseIpv4(client) ?? 0;
    return onlyFrom.some(([first, last]) => address >= first && address <= last);
  }

  function close(): void {
    for (const listener of listeners) listener.close();
    listeners = [];
  }

  async function open(): Promise<void> {
    listeners = ADDRESSES.map(() => new Listener(relay, admits));
    try {
      for (const [index, address] of ADDRESSES.entries()) await listeners[index].open({ address, port: DNS_PORT });
    } catch (error) {
      close();
      throw error;
    }
  }

  link.handle({
    'dns.resolve': (name) => relay.resolve(textOf(name)),
    'dns.status': () => relay.status(),
    'dns.clear': () => relay.clear(),
  });
  return {
    async update(settings) {
      onlyFrom = settings?.onlyFrom;
      relay.configure(settings ?? { servers: [], names: [] });
      if (!settings) {
        close();
        relay.clear();
      } else if (listeners.length === 0) await open();
    },
  };
}
