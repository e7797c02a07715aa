/** Whether the appliance stands in the line unseen or is its router, as far as the user may know. */

import { reservedRole } from '../../../os/features/routing/declarations.ts';
import { type Ipv4, networkOf, parseIpv4 } from '../../../os/wire/address.ts';
import { mayView, show } from './asking.ts';
import type { PageContext } from './components.ts';

export interface SubnetData {
  readonly name: string;
  readonly side: 'wan' | 'lan';
  readonly address: string | null;
  /** Such as 192.168.77.0/24. */
  readonly network: string | null;
  readonly stealth: boolean;
  readonly nat: boolean;
}

export interface Arrangement {
  readonly subnets: readonly SubnetData[];
  /** Some route translates what the LAN sends. */
  readonly hasNatRoute: boolean;
  /** The LAN shares the WAN's address. */
  readonly isTranslating: boolean;
}

export async function arrangementOf(c: PageContext): Promise<Arrangement | undefined> {
  if (!mayView(c, 'routes')) return undefined;
  const [subnets = [], routes] = await Promise.all([
    show<SubnetData[]>(c, 'subnets'),
    c.var.visit.desk.names({ kind: 'route', having: 'nat', limit: 0 }),
  ]);
  const hasNatRoute = (routes?.total ?? 0) > 0;
  return { subnets, hasNatRoute, isTranslating: hasNatRoute || subnets.some(({ side, nat }) => side === 'lan' && nat) };
}

export function holds({ network }: SubnetData, host: string): boolean {
  const [first, bits] = (network ?? '').split('/');
  const address = parseIpv4(host);
  return network !== null && address !== undefined && networkOf(address, Number(bits)) === parseIpv4(first);
}

/** Whether it is the subnet's network or broadcast address. */
export function isNoHost(subnet: SubnetData, host: string): boolean {
  const bits = Number(subnet.network?.split('/')[1]);
  return holds(subnet, host) && reservedRole(parseIpv4(host) as Ipv4, bits) !== undefined;
}
