/** Where the DNS relay sends its questions. */
import type { Configuration } from '../../config/configuration.ts';
import { line, type Report, setting, toggle } from '../../config/declaration.ts';
import { list } from '../../config/grammar.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { exclude, isServed, serverSettings } from '../dhcp/declarations.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased } from '../routing/subnets.ts';
import { hostAddress, stealth } from '../stealth/declarations.ts';

export const dnsServer = line(
  'setup',
  setting(
    'dns server',
    list(hostAddress, { syntax: 'ADDRESSES', max: 8 }),
    'The servers that the DNS relay asks, in place of those that come with a lease',
    { label: 'DNS servers', group: 'Gateway and DNS' },
  ),
  { reportedBy: 'show dhcp client' },
);

export const forwardPrivate = line(
  'setup',
  toggle('dns forward-private', 'Send names that belong to a LAN also to DNS servers with public addresses', {
    label: 'Send local names to public servers',
    group: 'Gateway and DNS',
    rare: true,
  }),
);

function checkServers(configuration: Configuration, servers: readonly number[], report: Report): void {
  const entry = configuration.only(dnsServer);
  const subnets = configuration.all(subnet);
  for (const other of subnets) {
    const own = other.get(subnet.settings.address);
    if (typeof own !== 'object' || !servers.includes(own.address)) continue;
    const message = `${formatIpv4(own.address)} is the appliance itself, on ${other.title}. Name a server that it can ask.`;
    report.error({ entry, mentions: [other] }, message);
  }
  const lanAddress = configuration.only(stealth).get(stealth.settings.lanAddress);
  if (lanAddress !== 'none' && servers.includes(lanAddress)) {
    const message = `${formatIpv4(lanAddress)} is the appliance's own stealth address. Name a server that it can ask.`;
    report.warning({ entry, mentions: [configuration.only(stealth)] }, message);
  }
  if (subnets.length === 0 && !configuration.only(stealth).has(stealth.settings.wanAddress)) {
    const message =
      'The appliance has no address to ask from beyond the LAN. Add a subnet, or a stealth "wan-address" and a "gateway".';
    report.warning({ entry }, message);
  }
}

function checkNoneIsNeeded(configuration: Configuration, report: Report): void {
  const subnets = configuration.all(subnet).filter((entry) => !entry.get(exclude).includes('dns'));
  if (subnets.some(isLeased)) return;
  for (const entry of subnets.filter((candidate) => isServed(candidate) && !candidate.has(serverSettings.dns))) {
    const message = 'Its hosts will find no outside names until there is a "dns server", or a "dhcp dns" here.';
    report.warning({ entry, mentions: [configuration.only(dnsServer)] }, message);
  }
}

export function checkDns(configuration: Configuration, report: Report): void {
  const servers = configuration.get(dnsServer);
  if (servers) checkServers(configuration, servers, report);
  else checkNoneIsNeeded(configuration, report);
}
