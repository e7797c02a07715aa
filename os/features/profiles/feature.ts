import type { Configuration } from '../../config/configuration.ts';
import type { Report } from '../../config/declaration.ts';
import type { Feature } from '../feature.ts';
import { filter } from '../filters/declarations.ts';
import { shape } from '../lanes/declarations.ts';
import { portmap, route, subnet } from '../routing/declarations.ts';
import { Links } from '../routing/router-checks.ts';
import { tunnel } from '../tunnels/declarations.ts';
import { user } from '../users/declarations.ts';
import { onlyDuring, profile } from './declarations.ts';
import { showProfiles } from './show.ts';
import { profileWatch } from './watch.ts';

function checkPings(configuration: Configuration, report: Report): void {
  const links = new Links(configuration);
  const { ping } = profile.settings;
  for (const entry of configuration.all(profile)) {
    const place = { entry, setting: ping };
    for (const { address, side, gateway } of entry.get(ping)) {
      if (typeof side === 'object') {
        if (gateway !== undefined) report.error(place, 'A tunnel has no routers to choose from. Leave out "gateway".');
        continue;
      }
      if (gateway === 'dhcp') links.checkClient(place, side, report);
      else if (gateway !== undefined) links.checkRouter(place, gateway, side, report, (other) => `side ${other}`);
      const holders = gateway === 'dhcp' ? [] : links.holding(gateway ?? address).map((holder) => holder.entry);
      if (holders.length > 0 && holders.every((holder) => holder.get(onlyDuring)?.profile.id === entry.id)) {
        const fault = `It can ping only from ${holders[0].title}, which it switches itself.`;
        report.warning({ ...place, mentions: holders }, `${fault} Add a subnet there that has no profile.`);
      }
    }
  }
}

export const profiles: Feature = {
  name: 'profiles',
  kinds: [profile],
  additions: [{ to: [filter, shape, subnet, route, portmap, tunnel, user], settings: [onlyDuring] }],
  commands: [showProfiles],
  running: [profileWatch],
  check: checkPings,
};
