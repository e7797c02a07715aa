/** The LAN's hosts, under the names that they gave with their leases. */

import type { LeaseData } from '../../../os/features/dhcp/commands.ts';
import type { SessionData } from '../../../os/features/diagnostics/sessions.ts';
import type { Change } from '../../tree/desk/desk.ts';
import type { Translate } from '../visit.ts';
import { mayView, show } from './asking.ts';
import type { PageContext } from './components.ts';
import { type Content, html } from './markup.ts';

const MOST_TOLD = 10;

/** The leases that hosts hold or have reserved, by address. */
export type Devices = ReadonlyMap<string, LeaseData>;

export async function devicesOf(c: PageContext): Promise<Devices> {
  const leases = (mayView(c, 'dhcp') && (await show<LeaseData[]>(c, 'dhcp leases'))) || [];
  const held = leases.filter(({ state, reserved }) => reserved || state === 'active');
  return new Map(held.map((lease) => [lease.address, lease]));
}

/** A host chooses its own name, so several may have the same. */
export function addressesNamed(devices: Devices, name: string): string[] {
  const wanted = name.toLowerCase();
  return [...devices.values()].filter((lease) => lease.name?.toLowerCase() === wanted).map(({ address }) => address);
}

/** Nothing unless several devices have this name. */
export function clashOf(t: Translate, devices: Devices, name: string): string | undefined {
  const addresses = addressesNamed(devices, name);
  if (addresses.length < 2) return undefined;
  return t('Several devices are called {name}. Give one of their addresses: {addresses}.', {
    name,
    addresses: addresses.slice(0, MOST_TOLD).join(', '),
  });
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
