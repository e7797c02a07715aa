/** The names of the appliance and of its DHCP clients. */
import type { Configuration } from '../../config/configuration.ts';
import { APPLIANCE_NAME, LAN } from '../../engine/rules.ts';
import type { LocalName } from '../../services/dns/settings.ts';
import type { Ipv4 } from '../../wire/address.ts';
import { serverSettings } from '../dhcp/declarations.ts';
import type { Lease } from '../dhcp/lease-table.ts';
import type { LiveState } from '../feature.ts';
import { subnet } from '../routing/declarations.ts';
import { subnetRule } from '../routing/subnets.ts';
import { stealth } from '../stealth/declarations.ts';
import { domain, hostname } from '../system/declarations.ts';

/** Whoever has one of these names is sent other hosts' traffic (CERT VU#598349). */
const DANGEROUS_NAMES = ['wpad', 'isatap', 'localhost'];

export function lanSubnets(configuration: Configuration, live: LiveState) {
  return configuration
    .all(subnet)
    .flatMap((entry) => (live.inProfile(entry) && subnetRule(entry, configuration, live)) || [])
    .filter(({ side }) => side === LAN);
}

function ownAddresses(configuration: Configuration, live: LiveState): Ipv4[] {
  return lanSubnets(configuration, live).flatMap(({ address, mirrorHost }) =>
    mirrorHost === undefined ? address : [],
  );
}

/** In order of right to a name: the appliance, then hosts with a reservation, then the latest to ask. */
export function localNames(configuration: Configuration, live: LiveState, leases: readonly Lease[]): LocalName[] {
  const suffix = configuration.get(domain);
  const named = (name: string, address: Ipv4): LocalName[] =>
    (suffix ? [`${name}.${suffix}`, name] : [name]).map((whole) => [whole, address]);
  const own = ownAddresses(configuration, live);
  const lanAddress = configuration.only(stealth).get(stealth.settings.lanAddress);
  const frontDoor = lanAddress === 'none' ? own[0] : lanAddress;
  const reservations = configuration.all(subnet).flatMap((entry) => entry.get(serverSettings.reserve));
  const reserved = new Set(reservations.map(({ address }) => address));
  const rank = ({ address }: Lease) => (reserved.has(address) ? 0 : 1);
  const hosts = [...leases].reverse().sort((a, b) => rank(a) - rank(b));
  return [
    ...own.flatMap((address) => named(configuration.get(hostname), address)),
    ...(frontDoor === undefined ? [] : [[APPLIANCE_NAME, frontDoor] as const]),
    ...hosts.flatMap(({ name, address }) =>
      name === undefined || DANGEROUS_NAMES.includes(name.toLowerCase()) ? [] : named(name, address),
    ),
  ];
}
