/** `show dhcp leases`, `show dhcp client` and `clear dhcp lease`. */
import { ipv4Address } from '../../config/values/addresses.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { formatIpv4, formatMac } from '../../wire/address.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { addressColumn, briefTime, column, facts, isoTime, table } from '../layout.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased } from '../routing/subnets.ts';
import { authorOf, entryOf } from '../upkeep/deeds.ts';
import { exclude } from './declarations.ts';
import { leasing } from './leasing.ts';
import { serving } from './serving.ts';
import { timeOfDay } from './stored-times.ts';
import { describeTerms } from './terms.ts';

function visibleAllocations({ appliance, rights }: CommandContext) {
  return appliance
    .running(serving)
    .allocations()
    .filter((allocation) => rights.mayView(allocation.subnet));
}

function leaseRows(context: CommandContext) {
  const { clock } = context.appliance;
  return visibleAllocations(context).map(({ subnet: entry, side, address, state, isReserved, mac, lease }) => ({
    address: formatIpv4(address),
    mac: mac === undefined ? undefined : formatMac(mac),
    name: lease?.name,
    clientId: lease?.id,
    subnet: entry.name,
    side: SIDE_NAMES[side],
    state,
    reserved: isReserved,
    expires: lease && isoTime(timeOfDay(lease.endsAt, clock)),
    expiresInMs: lease && Math.round(lease.endsAt - clock.uptime()),
  }));
}

export type LeaseData = ReturnType<typeof leaseRows>[number];

function relativeTime(ms: number | undefined): string {
  if (ms === undefined) return '';
  return ms > 0 ? `in ${briefTime(ms)}` : `${briefTime(-ms)} ago`;
}

function clientRows({ appliance, configuration, rights }: CommandContext) {
  const { clock } = appliance;
  const leased = configuration.all(subnet).filter((entry) => isLeased(entry) && rights.mayView(entry));
  return leased.map((entry) => {
    const { state, terms } = appliance.running(leasing).statusOf(entry);
    const lease = terms && {
      ...describeTerms(terms, clock),
      renewsInMs: Math.round(terms.renewAt - clock.uptime()),
      expiresInMs: Math.round(terms.endsAt - clock.uptime()),
    };
    return { subnet: entry.name, side: entry.get(subnet.settings.side), state, excluded: entry.get(exclude), ...lease };
  });
}

function describeClient(row: ReturnType<typeof clientRows>[number]): string[] {
  const given = (item: (typeof row.excluded)[number], ...values: (string | readonly string[] | undefined)[]) => {
    const text = values.flatMap((value) => value ?? []).join(', ');
    return text === '' ? undefined : `${text}${row.excluded.includes(item) ? ' (excluded)' : ''}`;
  };
  return facts({
    Subnet: `${row.subnet} (${row.side})`,
    State: row.state,
    Address: row.address && `${row.address}/${row.bits}`,
    Gateway: given('gateway', row.gateway),
    'DNS servers': given('dns', row.dnsServers),
    Domain: given('domain', row.domain),
    'Time servers': given('time', row.ntpServers, row.timeServers),
    'Syslog servers': given('syslog', row.logServers),
    'DHCP server': row.server,
    Renews: row.state === 'bound' ? relativeTime(row.renewsInMs) : undefined,
    Expires: relativeTime(row.expiresInMs) || undefined,
  });
}

export const dhcpCommands = [
  command({
    words: 'show dhcp leases',
    help: 'The addresses leased to hosts, now and before',
    area: 'dhcp',
    run: leaseRows,
    render: (rows, { configuration }) =>
      rows.length === 0
        ? 'No address has been leased.'
        : table(
            rows,
            [
              addressColumn('Address', (row) => row.address),
              column('MAC', (row) => row.mac ?? ''),
              column('Name', (row) => row.name ?? ''),
              column('Subnet', (row) => row.subnet),
              column('State', (row) => (row.reserved ? `${row.state}, reserved` : row.state)),
              column('Expires', (row) => relativeTime(row.expiresInMs)),
            ],
            configuration,
          ),
  }),
  command({
    words: 'show dhcp client',
    help: "The appliance's own leases",
    area: 'dhcp',
    run: clientRows,
    render: (rows) =>
      rows.length === 0
        ? 'No subnet has "address dhcp".'
        : rows.flatMap((row) => ['', ...describeClient(row)]).slice(1),
  }),
  command({
    words: 'clear dhcp lease',
    help: 'Forget a lease or a conflict, so that the address can go to another host',
    area: 'dhcp',
    argument: ipv4Address,
    async run(context, address) {
      const { appliance, configuration, login } = context;
      const found = visibleAllocations(context).filter((one) => one.address === address && one.state !== 'unused');
      if (found.length === 0) {
        throw new CommandFailure(`There is no lease of ${formatIpv4(address)}. "show dhcp leases" lists them.`);
      }
      const [author, { user, from }] = [entryOf(login, configuration), authorOf(login, configuration)];
      for (const allocation of found) {
        await appliance.running(serving).forget(allocation);
        const deed = `${allocation.subnet.title}: The lease of ${formatIpv4(address)} was cleared by ${user} (${from})`;
        appliance.log.write('dhcp-ok', deed, { area: 'dhcp', about: [allocation.subnet, ...(author ? [author] : [])] });
      }
    },
  }),
];
