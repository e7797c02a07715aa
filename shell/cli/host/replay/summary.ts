/** What a replay found, as data and as lines. */
import type { Configuration } from '../../../../os/config/configuration.ts';
import { protocolName } from '../../../../os/config/values/protocols.ts';
import { hasPorts } from '../../../../os/engine/key.ts';
import type { Side } from '../../../../os/engine/rules.ts';
import { endpoint } from '../../../../os/features/diagnostics/packets.ts';
import { column, counted, figure, isoTime, readableTime, table } from '../../../../os/features/layout.ts';
import { formatIp } from '../../../../os/wire/address.ts';
import type { EndedSession } from './captured-sessions.ts';
import type { Replay, Skipped } from './replay.ts';
import type { Tally } from './verdicts.ts';

type SideNamer = (side: Side) => string;

const SKIPPED: Record<Skipped, string> = {
  arp: 'ARP',
  'not-ip': 'neither IP nor ARP',
  local: 'between hosts of one side',
  'own-broadcast': "broadcast from the appliance's own address",
  'cut-short': 'captured without their ports',
  fragment: 'fragments that never made a whole packet',
  'link-type': 'of a link type that cannot be read',
};

function totalOf(tallies: readonly Tally[]) {
  const sum = (field: 'sessions' | 'packets' | 'bytes') => tallies.reduce((total, tally) => total + tally[field], 0);
  return { sessions: sum('sessions'), packets: sum('packets'), bytes: sum('bytes') };
}

function notesOn(replay: Replay, nameOf: SideNamer): string[] {
  const { firstGuess, hasOwnSessions, sessions } = replay;
  return [
    firstGuess &&
      `${formatIp(firstGuess.host)} was taken to be on the ${nameOf(firstGuess.side)} side, and other hosts were placed ` +
        'by whom they talk to. If that is wrong, give --hosts.',
    hasOwnSessions &&
      "Sessions from the appliance's addresses were judged as its own. To judge the hosts behind NAT, capture on the LAN.",
    sessions.evicted > 0 && `${counted(sessions.evicted, 'session')} had to make room, and may be counted twice.`,
  ].filter((note) => typeof note === 'string');
}

/** Without a replay, the capture had no packets. */
export function summaryOf(replay: Replay | undefined, notes: readonly string[], nameOf: SideNamer) {
  const tallies = (replay?.verdicts.all ?? []).filter(({ packets }) => packets > 0);
  const isAllowed = ({ action }: Tally) => Number(action === 'allow');
  tallies.sort((one, other) => isAllowed(other) - isAllowed(one) || other.sessions - one.sessions);
  return {
    packets: replay?.packets ?? 0,
    first: replay && isoTime(replay.firstMs),
    last: replay && isoTime(replay.lastMs),
    allowed: totalOf(tallies.filter(isAllowed)),
    refused: totalOf(tallies.filter((tally) => !isAllowed(tally))),
    verdicts: tallies.map(({ index: _, ...tally }) => tally),
    skipped: Object.fromEntries(Object.entries(replay?.skipped ?? {}).filter(([, packets]) => packets > 0)),
    notes: [...notes, ...(replay ? notesOn(replay, nameOf) : [])],
  };
}

type Summary = ReturnType<typeof summaryOf>;

export function renderSummary(summary: Summary, configuration: Configuration): string[] {
  const { packets, first, last, allowed, refused, verdicts, skipped, notes } = summary;
  const span =
    first && last ? `, from ${readableTime(first, configuration)} to ${readableTime(last, configuration)}` : '';
  const total = (sum: Summary['allowed']) => `${counted(sum.sessions, 'session')}, ${counted(sum.packets, 'packet')}`;
  const rows = table(
    verdicts,
    [
      column('Filter', ({ filter, check }) => filter ?? `(${check})`),
      column('Action', ({ action }) => action),
      figure('Sessions', (row) => row.sessions),
      figure('Packets', (row) => row.packets),
      figure('Replies', (row) => row.replies),
      figure('Bytes', (row) => row.bytes),
    ],
    configuration,
  );
  return [
    `${counted(packets, 'packet')}${span}`,
    ...(verdicts.length > 0 ? ['', ...rows, ''] : []),
    ...verdicts.flatMap(({ check, meaning }) => (check ? [`(${check}): ${meaning}`] : [])),
    ...Object.entries(skipped).map(
      ([kind, count]) => `Not judged: ${counted(count, 'packet')}, ${SKIPPED[kind as Skipped]}`,
    ),
    ...notes.map((note) => `Note: ${note}`),
    `Allowed: ${total(allowed)}`,
    `Refused: ${total(refused)}`,
  ];
}

export function sessionData(session: EndedSession, nameOf: SideNamer) {
  const { startMs, from, to, protocol, icmpType, vlans, tally, sent, received } = session;
  return {
    start: isoTime(startMs),
    from: nameOf(from),
    to: to === undefined ? undefined : nameOf(to),
    protocol: protocolName(protocol),
    source: formatIp(session.source),
    sourcePort: hasPorts(protocol) ? session.sourcePort : undefined,
    target: formatIp(session.target),
    targetPort: hasPorts(protocol) ? session.targetPort : undefined,
    ...{ icmpType, vlans, action: tally.action, filter: tally.filter, check: tally.check, sent, received },
  };
}

export function renderSession(data: ReturnType<typeof sessionData>): string {
  const { start, from, to, protocol, source, sourcePort = 0, target, targetPort = 0, icmpType, vlans } = data;
  return [
    start,
    data.action.padEnd(6),
    data.filter ?? `(${data.check})`,
    icmpType === undefined ? protocol : `${protocol} type ${icmpType}`,
    `from ${from} ${endpoint(protocol, source, sourcePort)}`,
    `to ${to ? `${to} ` : ''}${endpoint(protocol, target, targetPort)}`,
    ...vlans.map((vlan) => `vlan ${vlan}`),
    `packets ${data.sent.packets}+${data.received.packets}`,
  ].join(' ');
}
