/** The names by which people know hosts and services. */
import { html } from 'hono/html';
import type { LeaseData } from '../../../os/features/dhcp/commands.ts';
import type { Change } from '../../tree/desk/desk.ts';
import type { Content, PageContext } from '../pages/components.ts';
import type { Translate } from '../visit.ts';
import { phrase } from '../words/translate.ts';
import { mayView, show } from './asking.ts';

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

/** A cell with a smaller, second line. */
export function twoLines(first: Content, second: Content): Content {
  return html`<span class="two-lines"><span>${first}</span>${second && html`<small>${second}</small>`}</span>`;
}

const SERVICES: Readonly<Record<string, string>> = {
  22: phrase('SSH'),
  23: phrase('Telnet'),
  25: phrase('Mail'),
  53: phrase('DNS'),
  80: phrase('Web'),
  123: phrase('Time'),
  443: phrase('Secure web'),
  445: phrase('Windows file sharing'),
  993: phrase('Mail reading'),
  3389: phrase('Remote desktop'),
  5060: phrase('Telephony'),
  '80,443': phrase('Web'),
  '137-139,445': phrase('Windows file sharing'),
  '6970-7170': phrase('RealAudio'),
};

/** `ports` is a port, or a list of them as the shell prints it. */
export function serviceName(t: Translate, ports: string | number): string | undefined {
  return Object.hasOwn(SERVICES, ports) ? t(SERVICES[ports]) : undefined;
}

export function hasPorts(protocol: string): boolean {
  return protocol === 'tcp' || protocol === 'udp';
}

export function sideName(t: Translate, side: string): string {
  if (side === 'self') return t('This appliance');
  return side === 'wan' || side === 'lan' ? side.toUpperCase() : side;
}

const MOST_SUGGESTED = 250;

/** Suggestions for an input with `list="devices"`. */
export function deviceList(devices: Devices, others: readonly string[] = []): Content {
  const options = [...devices.values(), ...others.map((address) => ({ address, name: undefined }))]
    .slice(0, MOST_SUGGESTED)
    .map(({ address, name }) => html`<option value="${address}">${name}</option>`);
  return html`<datalist id="devices">${options}</datalist>`;
}
