/** The LAN's hosts, under the names that they gave with their leases. */

import type { LeaseData } from '../../../os/features/dhcp/commands.ts';
import type { SessionData } from '../../../os/features/diagnostics/sessions.ts';
import type { Change } from '../../tree/desk/desk.ts';
import { mayView, show } from './asking.ts';
import type { PageContext } from './components.ts';
import { type Content, html } from './markup.ts';

/** The leases that hosts hold or have reserved, by address. */
export type Devices = ReadonlyMap<string, LeaseData>;

export async function devicesOf(c: PageContext): Promise<Devices> {
  const leases = (mayView(c, 'dhcp') && (await show<LeaseData[]>(c, 'dhcp leases'))) || [];
  const held = leases.filter(({ state, reserved }) => reserved || state === 'active');
  return new Map(held.map((lease) => [lease.address, lease]));
}

export function deviceNamed(devices: Devices, name: string): LeaseData | undefined {
  return [...devices.values()].find((lease) => lease.name?.toLowerCase() === name.toLowerCase());
}

export function reservation(
  { subnet, mac, address }: Pick<LeaseData, 'subnet' | 'mac' | 'address'>,
  does: 'add' | 'remove',
): Change {
  return { does, kind: 'subnet', name: subnet, values: { dhcpReserve: [`${mac} ${address}`] } };
}

const MOST_SUGGESTED = 250;

/** Suggestions for an input with `list="devices"`. */
export function deviceList(devices: Devices, others: readonly string[] = []): Content {
  const options = [...devices.values(), ...others.map((address) => ({ address, name: undefined }))]
    .slice(0, MOST_SUGGESTED)
    .map(({ address, name }) => html`<option value="${address}">${name}</option>`);
  return html`<datalist id="devices">${options}</datalist>`;
}

/** The LAN's hosts that have started some of the sessions. It is all that a stealth box knows of them. */
export async function callers(c: PageContext): Promise<string[]> {
  const found = await show<{ sessions: readonly SessionData[] }>(c, 'sessions', 'limit 200');
  return [...new Set(found?.sessions.filter(({ from }) => from === 'lan').map(({ source }) => source))];
}
