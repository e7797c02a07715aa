/** `show dns` and `clear dns`. */
import { COUNTS, type Counts } from '../../services/dns/settings.ts';
import { fieldsOf } from '../../services/link.ts';
import { formatIpv4, type Ipv4 } from '../../wire/address.ts';
import { type CommandContext, command } from '../command.ts';
import { addressColumn, column, facts, figure, table } from '../layout.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { relaying } from './relaying.ts';

/** What the services process says is not trusted to be a number. */
function numberOf(field: unknown): number | undefined {
  return typeof field === 'number' ? field : undefined;
}

function serverRow(address: Ipv4, source: string, statuses: unknown) {
  const all = Array.isArray(statuses) ? statuses.map(fieldsOf) : [];
  const { isFailing, asked, answered, lastMs } = all.find((status) => status.address === address) ?? {};
  return {
    address: formatIpv4(address),
    source,
    state: isFailing ? 'failing' : answered ? 'answering' : 'untried',
    asked: numberOf(asked) ?? 0,
    answered: numberOf(answered) ?? 0,
    lastAnswerMs: numberOf(lastMs),
  };
}

async function relayStatus({ appliance, rights }: CommandContext) {
  const relay = appliance.running(relaying);
  const running = relay.settings() !== undefined;
  const status = running ? fieldsOf(await relay.call('dns.status')) : {};
  const { addresses, source, entries } = relay.servers();
  const visible = entries.every((entry) => rights.mayView(entry)) ? addresses : [];
  return {
    running,
    ...(Object.fromEntries(COUNTS.map((name) => [name, numberOf(status[name]) ?? 0])) as Counts),
    cacheEntries: numberOf(status.cacheEntries) ?? 0,
    servers: visible.map((address) => serverRow(address, source, status.servers)),
  };
}

function describeRelay(status: Awaited<ReturnType<typeof relayStatus>>, { configuration }: CommandContext): string[] {
  if (!status.running)
    return ['The DNS relay is off. It runs once there is a "dns server", a leased one, or a "dhcp range".'];
  const servers = table(
    status.servers,
    [
      addressColumn('Server', (row) => row.address),
      column('Source', (row) => row.source),
      column('State', (row) => row.state),
      figure('Asked', (row) => row.asked),
      figure('Answered', (row) => row.answered),
      figure('Last took', (row) => (row.lastAnswerMs === undefined ? '' : `${row.lastAnswerMs}ms`)),
    ],
    configuration,
  );
  const counts = facts({
    Queries: status.queries,
    'Local names': status.local,
    'From the cache': status.cached,
    'From a server': status.forwarded,
    Unanswered: status.failed,
    Refused: status.refused,
    'Answers in the cache': status.cacheEntries,
  });
  return [...(status.servers.length > 0 ? servers : ['There is no server to show.']), '', ...counts];
}

export const dnsCommands = [
  command({
    words: 'show dns',
    help: "The DNS relay's servers, and what it has answered",
    area: 'diagnostics',
    run: relayStatus,
    render: describeRelay,
  }),
  command({
    words: 'clear dns',
    help: "Empty the DNS relay's cache and zero its counts",
    area: 'diagnostics',
    async run({ appliance, login, configuration }) {
      const relay = appliance.running(relaying);
      if (relay.settings()) await relay.call('dns.clear');
      logDeed(appliance.log, 'event', 'DNS cache cleared', login, configuration);
    },
  }),
];
