import type { Entry } from '../../config/entry.ts';
import type { Feature } from '../feature.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased, sideOf } from '../routing/subnets.ts';
import { checkDhcp } from './checks.ts';
import { dhcpCommands } from './commands.ts';
import { clientSettings, exclude, isServed, serverSettings } from './declarations.ts';
import { leasing } from './leasing.ts';
import { serving } from './serving.ts';

export const dhcp: Feature = {
  name: 'dhcp',
  additions: [
    { to: [subnet], settings: [...Object.values(serverSettings), exclude, ...Object.values(clientSettings)] },
  ],
  leadingWords: {
    dhcp: 'Leasing addresses to hosts, or taking one',
    'show dhcp': 'Leases given and taken',
    'clear dhcp': 'Leases given to hosts',
  },
  check: checkDhcp,
  commands: dhcpCommands,
  running: [leasing, serving],
  compile(rules, configuration, live) {
    const subnets = configuration.all(subnet).filter((entry) => live.inProfile(entry));
    const sidesWith = (role: (entry: Entry) => boolean) => [...new Set(subnets.filter(role).map(sideOf))];
    return {
      ...rules,
      routing: { ...rules.routing, dhcpServerSides: sidesWith(isServed), dhcpClientSides: sidesWith(isLeased) },
    };
  },
};
