/** The `dhcp ...` settings of a subnet. */
import { repeatable, setting, toggle } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { choice, list, record, restricted } from '../../config/grammar.ts';
import { ipv4Range, macAddress } from '../../config/values/addresses.ts';
import { duration } from '../../config/values/quantities.ts';
import { text } from '../../config/values/text.ts';
import { formatMac, type Mac } from '../../wire/address.ts';
import { HOUR_MS, MINUTE_MS } from '../clock.ts';
import { subnet } from '../routing/declarations.ts';
import { hostAddress } from '../stealth/declarations.ts';
import { LONGEST_BOOT_FILE } from './message.ts';

export function isHostMac(mac: Mac): boolean {
  return mac !== 0 && ((mac / 2 ** 40) & 1) === 0;
}

const hostMac = restricted(macAddress, (mac) =>
  isHostMac(mac) ? undefined : `${formatMac(mac)} cannot be a host's MAC address.`,
);

const fileName = restricted(text, (name) => {
  const bytes = Buffer.byteLength(name);
  return bytes === 0 || bytes > LONGEST_BOOT_FILE
    ? `A boot file's name has 1 to ${LONGEST_BOOT_FILE} bytes.`
    : undefined;
});

const excludable = choice({
  gateway: 'The default gateway',
  dns: 'The DNS servers',
  domain: 'The domain',
  time: 'The time servers',
  syslog: 'The syslog servers',
});

export const serverSettings = {
  range: setting('dhcp range', list(ipv4Range, { syntax: 'ADDRESSES' }), 'The addresses to lease to hosts', {
    default: [],
    label: 'Addresses to lease',
    group: 'DHCP server',
  }),
  dns: setting(
    'dhcp dns',
    list(hostAddress, { syntax: 'ADDRESSES', max: 8 }),
    "The DNS servers that hosts are given, in place of the appliance's relay",
    { label: 'DNS servers', group: 'DHCP server' },
  ),
  lease: setting('dhcp lease', duration(MINUTE_MS, 365 * 24 * HOUR_MS), 'How long a lease lasts', {
    default: 2 * HOUR_MS,
    label: 'Lease time',
    group: 'DHCP server',
  }),
  reserve: repeatable(
    'dhcp reserve',
    record({ mac: hostMac, address: hostAddress }),
    'Keep an address for the host with this MAC',
    { identity: ({ mac }) => formatMac(mac), label: 'Reserved addresses', group: 'DHCP server' },
  ),
  bootServer: setting('dhcp boot-server', hostAddress, 'The server that hosts boot from', { rare: true }),
  bootFile: setting('dhcp boot-file', fileName, 'The file that hosts boot from', { rare: true }),
  backup: toggle('dhcp backup', "Leave a host's first request to another server", { rare: true }),
  restrict: toggle('dhcp restrict', "Serve only hosts whose names begin with this subnet's", { rare: true }),
};

export const exclude = setting('dhcp exclude', list(excludable), 'What not to give to hosts, or take from a lease', {
  default: [],
  rare: true,
});

export const clientSettings = {
  noCheck: toggle('dhcp no-check', 'Take a leased address without asking whether another host has it', { rare: true }),
  broadcastRenewal: toggle('dhcp broadcast-renewal', 'Renew the lease by broadcast', { rare: true }),
};

export function isMirror(entry: Entry): boolean {
  return entry.get(subnet.settings.address) === 'mirror';
}

/** Whether the subnet has addresses to lease to hosts. */
export function isServed(entry: Entry): boolean {
  return isMirror(entry) || entry.has(serverSettings.range) || entry.has(serverSettings.reserve);
}
