/** `show sessions` and `clear sessions`. */

import { clause, record, type ValueType, word } from '../../config/grammar.ts';
import { quoted } from '../../config/plain-text.ts';
import type { Reference } from '../../config/reference.ts';
import { ipAddress } from '../../config/values/addresses.ts';
import { integer, parseInteger } from '../../config/values/numbers.ts';
import { portNumber, protocolNumber } from '../../config/values/protocols.ts';
import { reference } from '../../config/values/text.ts';
import type { SessionReport, SessionSelector } from '../../engine/reports.ts';
import { DEFAULT_FILTER } from '../../engine/rules.ts';
import { ICMP, ICMPV6, TCP, UDP } from '../../wire/numbers.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { addressColumn, briefTime, column, counted, figure, table } from '../layout.ts';
import { sideNamer } from '../tunnels/sides.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { filterNames } from './filter-names.ts';
import { endpoint, endpointsData, packetData } from './packets.ts';

const USUAL_LIMIT = 1000;
const LARGEST_LIMIT = 20_000;
const MOST_SKIPPED = 10_000_000;

const sessionId = word<number>({
  placeholder: 'ID',
  what: "a session's number",
  help: "A session's number, as in show sessions",
  examples: ['7'],
  parse: (text, scanner) => parseInteger(text) ?? scanner.fail(`${quoted(text)} is not a session's number.`),
  print: String,
});

const anyFilter = reference('filter');

/** `default-filter` is no name, but sessions are listed under it. */
export const filterOrDefault: ValueType<Reference | typeof DEFAULT_FILTER> = {
  ...anyFilter,
  read: (scanner) => scanner.tryKeyword({ [DEFAULT_FILTER]: 'No filter' }, true) ?? anyFilter.read(scanner),
  print: (value) => (value === DEFAULT_FILTER ? value : anyFilter.print(value)),
};

/** A filter that is gone may still have sessions. A hidden one fails as one that never was. */
function nameOf(wanted: Reference | typeof DEFAULT_FILTER, { appliance, rights, find }: CommandContext): string {
  if (wanted === DEFAULT_FILTER) return wanted;
  const entry = appliance.running(filterNames).entryOf(wanted.name);
  return (entry && rights.mayView(entry) ? entry : find(wanted)).name;
}

function withinRights(selector: SessionSelector, { appliance, rights }: CommandContext): SessionSelector {
  return { ...selector, amongFilters: appliance.running(filterNames).visibleTo(rights) };
}

function sessionData(session: SessionReport, { configuration, rights }: CommandContext) {
  const { id, translated, state, filter, sent, received, ageMs, expiresInMs, cached } = session;
  return {
    id,
    ...packetData(session, sideNamer(configuration, rights)),
    translated: translated && endpointsData(translated),
    state,
    filter,
    sent,
    received,
    ageMs: Math.round(ageMs),
    expiresInMs: Math.round(expiresInMs),
    cached,
  };
}

export type SessionData = ReturnType<typeof sessionData>;

function describeEnd(session: SessionData, end: 'source' | 'target'): string {
  const port = `${end}Port` as const;
  const [arrived, delivered] = [session, session.translated ?? session].map((ends) =>
    endpoint(session.protocol, ends[end], ends[port]),
  );
  return arrived === delivered ? arrived : `${arrived} (${delivered})`;
}

const COLUMNS = [
  figure<SessionData>('ID', ({ id }) => String(id)),
  column<SessionData>('Protocol', ({ protocol }) => protocol),
  column<SessionData>('From', ({ from }) => from),
  addressColumn<SessionData>('Source', (session) => describeEnd(session, 'source')),
  column<SessionData>('To', ({ to }) => to),
  addressColumn<SessionData>('Target', (session) => describeEnd(session, 'target')),
  column<SessionData>('State', ({ state }) => state),
  column<SessionData>('Filter', ({ filter }) => filter),
  figure<SessionData>('Sent', ({ sent }) => sent.bytes),
  figure<SessionData>('Received', ({ received }) => received.bytes),
  figure<SessionData>('Expires', ({ expiresInMs }) => briefTime(expiresInMs)),
  column<SessionData>('Cached', ({ cached }) => (cached ? 'yes' : 'no')),
];

const showSessions = command({
  words: 'show sessions',
  help: 'The sessions in progress',
  area: 'diagnostics',
  argument: record(
    {},
    {
      id: clause('Only this one', sessionId),
      filter: clause('Only those that this filter let start', filterOrDefault),
      host: clause('Only those from or to this address', ipAddress),
      protocol: clause('Only those of this protocol', protocolNumber),
      port: clause('Only those from or to this TCP or UDP port', portNumber),
      denied: clause("Only those that today's rules would refuse"),
      limit: clause(`List more or fewer than ${USUAL_LIMIT}`, integer(0, LARGEST_LIMIT, 'How many')),
      biggest: clause(`Those that have carried most, and ${USUAL_LIMIT} at most`),
      skip: clause('Leave out the first of them', integer(0, MOST_SKIPPED, 'How many')),
    },
  ),
  async run(context, { limit = USUAL_LIMIT, skip, biggest, filter, ...others }) {
    if (biggest && skip) throw new CommandFailure('Give "biggest" or "skip", not both.');
    const { dataplane } = context.appliance;
    const selector = withinRights({ ...others, filter: filter && nameOf(filter, context) }, context);
    const { total, sessions } = await (biggest
      ? dataplane.largestSessions(selector, Math.min(limit, USUAL_LIMIT))
      : dataplane.sessions(selector, limit, skip));
    return { total, sessions: sessions.map((session) => sessionData(session, context)) };
  },
  *render({ total, sessions }, { configuration }) {
    if (sessions.length > 0) yield* table(sessions, COLUMNS, configuration);
    const more = total - sessions.length;
    const advice = `; ${more} more are not shown. Choose with "host" or "filter", or raise "limit"`;
    yield `${counted(total, 'session')}${more > 0 ? advice : ''}.`;
  },
});

/** ICMP is that of both families. */
const COUNTED_PROTOCOLS = { tcp: [TCP], udp: [UDP], icmp: [ICMP, ICMPV6] };

const showTotals = command({
  words: 'show sessions totals',
  help: 'How many sessions there are of each protocol',
  area: 'diagnostics',
  async run(context) {
    const count = async (protocol?: number) =>
      (await context.appliance.dataplane.sessions(withinRights({ protocol }, context), 0)).total;
    const rows = [];
    for (const [protocol, numbers] of Object.entries(COUNTED_PROTOCOLS)) {
      rows.push({ protocol, sessions: (await Promise.all(numbers.map(count))).reduce((a, b) => a + b) });
    }
    // Sessions may end between the counts.
    const others = rows.reduce((rest, { sessions }) => rest - sessions, await count());
    return [...rows, { protocol: 'other', sessions: Math.max(0, others) }];
  },
  render: (rows, { configuration }) =>
    table(rows, [column('Protocol', (row) => row.protocol), figure('Sessions', (row) => row.sessions)], configuration),
});

async function clear(selector: SessionSelector, context: CommandContext) {
  const { appliance, login, configuration } = context;
  const ended = await appliance.dataplane.clearSessions(withinRights(selector, context));
  if (ended === 0 && selector.id !== undefined) throw new CommandFailure(`There is no session ${selector.id}.`);
  logDeed(appliance.log, 'event', 'Sessions were cleared', login, configuration);
  return { ended };
}

const CLEARING = {
  area: 'diagnostics',
  render: ({ ended }: { ended: number }) => `Ended ${counted(ended, 'session')}.`,
} as const;

export const sessionCommands = [
  showSessions,
  showTotals,
  command({
    ...CLEARING,
    words: 'clear sessions',
    help: 'End sessions; their next packets meet the filters again',
    argument: sessionId,
    run: (context, id) => clear({ id }, context),
  }),
  command({ ...CLEARING, words: 'clear sessions all', help: 'Every session', run: (context) => clear({}, context) }),
  command({
    ...CLEARING,
    words: 'clear sessions denied',
    help: "Those that today's rules would refuse",
    run: (context) => clear({ denied: true }, context),
  }),
  command({
    ...CLEARING,
    words: 'clear sessions filter',
    help: 'Those that one filter let start',
    argument: filterOrDefault,
    run: (context, filter) => clear({ filter: nameOf(filter, context) }, context),
  }),
  command({
    ...CLEARING,
    words: 'clear sessions host',
    help: 'Those from or to one address',
    argument: ipAddress,
    run: (context, host) => clear({ host }, context),
  }),
];
