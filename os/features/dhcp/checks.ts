/** DHCP settings that cannot work, or would do nothing. */
import type { Configuration } from '../../config/configuration.ts';
import type { Report, Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { printAddressRange } from '../../config/values/addresses.ts';
import { formatIpv4, formatMac, type Ipv4, lastAddressOf, type Mac, networkOf } from '../../wire/address.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { reservedRole, subnet } from '../routing/declarations.ts';
import { isLeased, sideOf } from '../routing/subnets.ts';
import { clientSettings, exclude, isMirror, isServed, serverSettings } from './declarations.ts';

const { range, reserve } = serverSettings;

interface Network {
  readonly address: Ipv4;
  readonly bits: number;
}

function printNetwork({ address, bits }: Network): string {
  return `${formatIpv4(networkOf(address, bits))}/${bits}`;
}

function whyNotServed(entry: Entry): string | undefined {
  if (isLeased(entry)) return 'A subnet that takes its own address by DHCP cannot also give addresses out.';
  if (isMirror(entry)) return 'A mirror gives out only the leased address. "dhcp restrict" chooses its host.';
  if (!entry.get(subnet.settings.stealth)) return undefined;
  return 'A stealth subnet leaves DHCP to the other side. Remove "stealth" to serve it here.';
}

function checkRanges(entry: Entry, network: Network, report: Report): void {
  const place = { entry, setting: range };
  const [lowest, highest] = [networkOf(network.address, network.bits), lastAddressOf(network.address, network.bits)];
  for (const span of entry.get(range)) {
    const title = `The range ${printAddressRange(span)}`;
    if (span.last < lowest || span.first > highest) {
      report.error(place, `${title} lies outside the subnet, ${printNetwork(network)}.`);
    } else if (span.first < lowest || span.last > highest) {
      report.warning(place, `${title} runs past the subnet, ${printNetwork(network)}. Only the part inside is leased.`);
    } else if (span.first === span.last && whyNotAHost(span.first, network)) {
      report.error(place, `${printAddressRange(span)} ${whyNotAHost(span.first, network)}, so it cannot be leased.`);
    }
  }
}

function whyNotAHost(address: Ipv4, network: Network): string | undefined {
  if (networkOf(address, network.bits) !== networkOf(network.address, network.bits)) {
    return `lies outside the subnet, ${printNetwork(network)}`;
  }
  if (address === network.address) return "is the appliance's own address";
  const role = reservedRole(address, network.bits);
  return role && `is the subnet's ${role} address`;
}

function checkAddresses(entry: Entry, report: Report): void {
  const setting = [range, reserve].find((candidate) => entry.has(candidate));
  const network = entry.get(subnet.settings.address);
  const objection = setting && whyNotServed(entry);
  if (objection) report.error({ entry, setting }, objection);
  if (objection || typeof network !== 'object') return;
  checkRanges(entry, network, report);
  for (const { address } of entry.get(reserve)) {
    const cause = whyNotAHost(address, network);
    if (cause) report.error({ entry, setting: reserve }, `${formatIpv4(address)} ${cause}, so it cannot be reserved.`);
  }
}

function checkForIdleSettings(entry: Entry, report: Report): void {
  const warnOf = (settings: readonly Setting[], need: string) => {
    for (const setting of settings.filter((candidate) => entry.has(candidate))) {
      report.warning({ entry, setting }, `"${setting.keyword}" does nothing without ${need}.`);
    }
  };
  if (!isServed(entry)) warnOf(Object.values(serverSettings), 'a "dhcp range"');
  if (!isLeased(entry)) warnOf(Object.values(clientSettings), '"address dhcp"');
  if (!isServed(entry) && !isLeased(entry)) warnOf([exclude], 'a "dhcp range" or "address dhcp"');
}

/** Subnets that follow profiles may take turns, so what they share is no clash. */
function mayTakeTurns(a: Entry, b: Entry): boolean {
  return a !== b && a.has(onlyDuring) && b.has(onlyDuring);
}

function checkReservationsDiffer(subnets: readonly Entry[], report: Report): void {
  const holders = new Map<Ipv4, { readonly entry: Entry; readonly mac: Mac }>();
  for (const entry of subnets) {
    for (const { mac, address } of entry.get(reserve)) {
      const other = holders.get(address);
      holders.set(address, { entry, mac });
      if (!other || other.mac === mac || mayTakeTurns(entry, other.entry)) continue;
      const elsewhere = other.entry === entry ? '' : ` in ${other.entry.title}`;
      report.error(
        { entry, setting: reserve, mentions: [other.entry] },
        `${formatIpv4(address)} is reserved twice: for ${formatMac(other.mac)}${elsewhere}, and for ${formatMac(mac)}.`,
      );
    }
  }
}

/** A side has one MAC, and so gets one lease. */
function checkOneClient(subnets: readonly Entry[], report: Report): void {
  const [first, ...others] = subnets.filter(isLeased);
  for (const entry of others.filter((other) => !mayTakeTurns(other, first))) {
    report.error(
      { entry, setting: subnet.settings.address, mentions: [first] },
      `A side takes one address by DHCP, and ${first.title} already asks for it.`,
    );
  }
}

export function checkDhcp(configuration: Configuration, report: Report): void {
  const subnets = configuration.all(subnet);
  for (const entry of subnets) {
    checkAddresses(entry, report);
    checkForIdleSettings(entry, report);
  }
  for (const side of new Set(subnets.map(sideOf))) {
    const onSide = subnets.filter((entry) => sideOf(entry) === side);
    checkReservationsDiffer(onSide, report);
    checkOneClient(onSide, report);
  }
}
