/** `show statistics hosts`: who is using the line. */
import { clause, record } from '../../config/grammar.ts';
import { integer } from '../../config/values/numbers.ts';
import { duration } from '../../config/values/quantities.ts';
import { wanOrLan } from '../../config/values/sides.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { formatIp } from '../../wire/address.ts';
import { sleep } from '../clock.ts';
import { command } from '../command.ts';
import { filterNames } from '../diagnostics/filter-names.ts';
import { showRate } from '../display/style.ts';
import { addressColumn, figure, table } from '../layout.ts';
import { toBitsPerSecond } from './rates.ts';

const USUAL = { limit: 10, watchMs: 2000 };

export const showHosts = command({
  words: 'show statistics hosts',
  help: 'Watch the traffic for a moment, and list the busiest hosts',
  area: 'diagnostics',
  argument: record(
    {},
    {
      side: clause('The hosts of this side, if not the LAN', wanOrLan),
      limit: clause(`List more or fewer than ${USUAL.limit}`, integer(1, 1000, 'How many')),
      for: clause('Watch for this long, if not 2s', duration(100, 600_000)),
    },
  ),
  async run({ appliance, rights, signal }, { side = 'lan', limit = USUAL.limit, for: watchMs = USUAL.watchMs }) {
    const { dataplane, clock } = appliance;
    const watch = await dataplane.watchHosts(
      SIDE_NAMES.indexOf(side),
      appliance.running(filterNames).visibleTo(rights),
    );
    const startedAt = clock.uptime();
    await sleep(clock, watchMs, signal);
    const watchedMs = Math.round(clock.uptime() - startedAt);
    const hosts = (await dataplane.busiestHosts(watch, limit)).map(({ address, ...traffic }) => ({
      address: formatIp(address),
      ...traffic,
      sentBitsPerSecond: toBitsPerSecond(traffic.sentBytes, watchedMs),
      receivedBitsPerSecond: toBitsPerSecond(traffic.receivedBytes, watchedMs),
    }));
    return { side, watchedMs, hosts };
  },
  render({ hosts }, { configuration }) {
    if (hosts.length === 0) return 'No host sent or received anything.';
    return table(
      hosts,
      [
        addressColumn('Host', (host) => host.address),
        figure('Sending', (host) => showRate(host.sentBitsPerSecond, configuration)),
        figure('Receiving', (host) => showRate(host.receivedBitsPerSecond, configuration)),
        figure('Sessions', (host) => host.sessions),
      ],
      configuration,
    );
  },
});
