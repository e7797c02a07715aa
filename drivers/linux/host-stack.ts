/** Settings of the host's own network stack that bear on the ports. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describeDevice, LINK, SET_LINK } from './devices.ts';
import { readAddresses } from './links.ts';
import { attribute, numberOf, perform, uint8, unlessRefused } from './netlink.ts';

const IPV6_SETTINGS = '/proc/sys/net/ipv6/conf';
const AF_INET6 = 10;
/** IFLA_INET6_ADDR_GEN_MODE, and its IN6_ADDR_GEN_MODE_NONE. */
const [ADDRESS_MAKING, NONE] = [8, 1];
const DELETE_ADDRESS = 21;

export function hostHasIpv6(): boolean {
  return existsSync(IPV6_SETTINGS);
}

function setIpv6Disabled(device: string, value: string): boolean {
  try {
    writeFileSync(`${IPV6_SETTINGS}/${device}/disable_ipv6`, value);
    return true;
  } catch {
    return false;
  }
}

async function dropAddresses(device: string): Promise<void> {
  const [what, number] = [`take the addresses off ${device}`, numberOf(device)];
  const makesNone = attribute(LINK.families, attribute(AF_INET6, attribute(ADDRESS_MAKING, uint8(NONE))));
  await perform({ what, type: SET_LINK, parts: [...describeDevice(number), makesNone] });
  for (const { ifindex, row } of await readAddresses()) {
    if (ifindex === number) await perform({ what, type: DELETE_ADDRESS, parts: [row] });
  }
}

/** Else the host would solicit routers and join groups from these devices. */
export async function silenceIpv6(devices: readonly string[]): Promise<void> {
  // A container's /proc/sys is often read-only.
  for (const device of devices) if (!setIpv6Disabled(device, '1')) await unlessRefused(dropAddresses(device));
}

export function restoreIpv6(device: string): void {
  const usual = `${IPV6_SETTINGS}/default/disable_ipv6`;
  if (existsSync(usual)) setIpv6Disabled(device, readFileSync(usual, 'utf8'));
}

/** Whether br_netfilter applies the host's firewall to what a bridge switches. */
export function hostFiltersBridges(): boolean {
  const setting = '/proc/sys/net/bridge/bridge-nf-call-iptables';
  return existsSync(setting) && readFileSync(setting, 'utf8').trim() === '1';
}
