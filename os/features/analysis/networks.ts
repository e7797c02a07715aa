/** The IPv4 addresses that entries name outright, as sets. */
import { either, NO_VALUES, span, type Values } from '../../analysis/values.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import { lastAddressOf, networkOf } from '../../wire/address.ts';
import { subnet } from '../routing/declarations.ts';
import { tunnel } from '../tunnels/declarations.ts';

/** Of a subnet or a tunnel. Empty where it is leased or mirrored. */
export function networkIn(entry: Entry): Values {
  const own = entry.kind === tunnel ? entry.get(tunnel.settings.address) : entry.get(subnet.settings.address);
  return typeof own === 'object' ? span(networkOf(own.address, own.bits), lastAddressOf(own.address, own.bits)) : [];
}

export function networksOn(side: 'wan' | 'lan', configuration: Configuration): Values {
  const entries = configuration.all(subnet).filter((entry) => entry.get(subnet.settings.side) === side);
  return entries.map(networkIn).reduce(either, NO_VALUES);
}

/** Each range in a list of addresses, less its groups, subnets and IPv6. */
export function namedIpv4(items: unknown): Values[] {
  return (Array.isArray(items) ? items : []).flatMap(({ first, last }) =>
    typeof first === 'number' ? [span(first, last)] : [],
  );
}
