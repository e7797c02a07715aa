/** The machine's wired NICs and where they sit, from sysfs. */
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { type Mac, parseMac } from '../../os/wire/address.ts';
import { setDevice } from './devices.ts';
import { isOwnDevice } from './links.ts';
import { unlessRefused } from './netlink.ts';

const DEVICES = '/sys/class/net';
const ARPHRD_ETHER = '1';
const NOT_WIRED = /^DEVTYPE=(wlan|wwan|bluetooth|bridge|bond|vlan|vxlan)$/m;
const PCI_ADDRESS = /(?<=\/)[\da-f]{4,}:[\da-f]{2}:[\da-f]{2}\.\d/g;
/** The bus's own number follows the order of probing, so only the chain of sockets is kept. */
const USB_SOCKETS = /\/\d+-([\d.]+):[\d.]+$/;

export interface Nic {
  readonly name: string;
  readonly ifindex: number;
  readonly mac: Mac;
  /** Such as "pci 0000:02:00.0". It is the same at every boot, and sorts in bus order: PCI first, and USB after it. */
  readonly place: string;
}

/** Empty for a device that has just gone. */
function attribute(nic: string, name: string): string {
  try {
    return readFileSync(`${DEVICES}/${nic}/${name}`, 'utf8').trim();
  } catch {
    return '';
  }
}

function linkTarget(nic: string, name: string): string | undefined {
  try {
    return realpathSync.native(`${DEVICES}/${nic}/${name}`);
  } catch {
    return undefined;
  }
}

function padded(numbers: string, digits: number): string {
  return numbers.replace(/\d+/g, (number) => number.padStart(digits, '0'));
}

/** `port` tells apart the NICs of a card that has one address for all. */
export function placeOf(devicePath: string, port: number): string {
  const pci = devicePath.match(PCI_ADDRESS)?.at(-1);
  const sockets = USB_SOCKETS.exec(devicePath)?.[1];
  const suffix = port > 0 ? ` port ${padded(String(port), 2)}` : '';
  if (sockets) return `usb ${pci ?? 'system'} socket ${padded(sockets, 2)}${suffix}`;
  return pci ? `pci ${pci}${suffix}` : `system ${basename(devicePath)}${suffix}`;
}

/** Hyper-V binds a fast twin to each of its NICs, which is no port of its own. */
function isCandidate(name: string): boolean {
  if (isOwnDevice(name) || attribute(name, 'type') !== ARPHRD_ETHER) return false;
  if (NOT_WIRED.test(attribute(name, 'uevent'))) return false;
  const master = linkTarget(name, 'master');
  return master === undefined || isOwnDevice(basename(master));
}

function nicNamed(name: string): Nic {
  const [ifindex, device] = [attribute(name, 'ifindex'), linkTarget(name, 'device')];
  return {
    name,
    ifindex: Number(ifindex),
    mac: parseMac(attribute(name, 'address')) ?? 0,
    place: device ? placeOf(device, Number(attribute(name, 'dev_port'))) : `virtual ${padded(ifindex, 6)}`,
  };
}

export function findNics(): Nic[] {
  const names = existsSync(DEVICES) ? readdirSync(DEVICES) : [];
  return names
    .filter(isCandidate)
    .map(nicNamed)
    .filter(({ ifindex }) => ifindex > 0);
}

export function hasCarrier(name: string): boolean {
  return attribute(name, 'carrier') === '1';
}

/** `names` is by present name. They are left down. */
export async function renameNics(names: ReadonlyMap<string, string>): Promise<void> {
  await takeDown([...names.keys()]);
  for (const [from, name] of names) await unlessRefused(setDevice(from, { name }));
}

export async function takeDown(names: readonly string[]): Promise<void> {
  for (const name of names) await unlessRefused(setDevice(name, { up: false }));
}
