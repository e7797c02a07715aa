/** Which changes might cut their author off, and so are better tried than committed. */
import { changesBetween } from '../../../os/config/changes.ts';
import type { Configuration } from '../../../os/config/configuration.ts';
import type { Kind, Setting } from '../../../os/config/declaration.ts';
import { sameValue } from '../../../os/config/entry.ts';
import type { Origin } from '../../../os/features/appliance.ts';
import { onlyDuring } from '../../../os/features/profiles/declarations.ts';
import { gateway, gatewayBond, route, subnet } from '../../../os/features/routing/declarations.ts';
import { stealth } from '../../../os/features/stealth/declarations.ts';
import { ports, services } from '../../../os/features/system/declarations.ts';
import { tunnel } from '../../../os/features/tunnels/declarations.ts';

/** What a connection to the appliance rests on in ways that the lock-out check cannot see, such as a cable. */
function footingOf(origin: Origin): Map<Kind, readonly Setting[]> {
  if (!('side' in origin)) return new Map();
  const farKinds = origin.side === 'lan' ? [] : [gateway, gatewayBond, route, tunnel];
  const kinds: Kind[] = [ports.wan, ports.lan, services[origin.way], ...farKinds];
  return new Map([
    ...kinds.map((kind): [Kind, Setting[]] => [kind, Object.values(kind.settings)]),
    [subnet, [subnet.settings.side, subnet.settings.address, subnet.settings.stealth, onlyDuring]],
    [stealth, [stealth.settings.lanAddress, stealth.settings.forward, stealth.settings.unknownArp]],
  ]);
}

export function mightCutOff(origin: Origin, base: Configuration, result: Configuration): boolean {
  const footing = footingOf(origin);
  return changesBetween(base, result).some(({ before, after, moved }) => {
    const settings = footing.get((before ?? after)?.kind as Kind);
    if (!settings || !before || !after || moved) return settings !== undefined;
    return settings.some((setting) => !sameValue(setting, before.get(setting), after.get(setting)));
  });
}
