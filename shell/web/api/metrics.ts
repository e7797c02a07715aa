/** /metrics, in Prometheus' text format. Each figure comes from a `show` command, so under the same rights. */

import type { Exchange } from '../arrival.ts';
import { Refusal } from '../refusal.ts';
import { withWholeText } from '../whole-text.ts';
import { gather } from './jobs.ts';

type Sample = readonly [labels: string, value: number | boolean | null];

/** A name that ends in `_total` is a counter's, and any other a gauge's. */
type Family<Data> = readonly [name: string, help: string, samples: (data: Data) => readonly Sample[]];

interface Traffic {
  readonly packets: number;
  readonly bytes: number;
}

interface Status {
  readonly hostname: string;
  readonly version: string;
  readonly uptimeMs: number;
  readonly sessions: number;
  readonly sessionCapacity: number;
  readonly cache: { readonly on: boolean };
  readonly revision: number | null;
  readonly undoInMs: number | null;
  readonly alert: unknown;
}

type Named<Row> = readonly (Row & { readonly name: string })[];
type Ports = Named<
  { side: string; link: string } & Record<'received' | 'sent', Traffic & { errors: number; dropped: number }>
>;
type Lanes = Named<Record<'toWan' | 'toLan', Traffic & { drops: number; limitBitsPerSecond: number | null }>>;
type Tunnels = Named<{ state: string; receivedBytes: number; sentBytes: number; handshakeAgoMs: number | null }>;

const TIMEOUT_MS = 30_000;

/** JSON escapes a backslash, a quote and a line feed just as this format does, and names hold no other control. */
function labels(all: Readonly<Record<string, string>>): string {
  const pairs = Object.entries(all).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  return `{${pairs.join(',')}}`;
}

const alone = (value: Sample[1]): Sample[] => [['', value]];

/** There may be 10,000 rows, so it does without `labels`. */
function each<Row>(label: string, value: (row: Row) => Sample[1]): (rows: Named<Row>) => Sample[] {
  return (rows) => rows.map((row) => [`{${label}=${JSON.stringify(row.name)}}`, value(row)]);
}

function ofPorts(figure: keyof Ports[number]['sent']): (ports: Ports) => Sample[] {
  return (ports) =>
    ports.flatMap((port) =>
      (['received', 'sent'] as const).map(
        (direction) => [labels({ port: port.name, side: port.side, direction }), port[direction][figure]] as const,
      ),
    );
}

function ofLanes(value: (traffic: Lanes[number]['toWan']) => Sample[1]): (lanes: Lanes) => Sample[] {
  return (lanes) =>
    lanes.flatMap(({ name: lane, toWan, toLan }) => [
      [labels({ lane, direction: 'to-wan' }), value(toWan)],
      [labels({ lane, direction: 'to-lan' }), value(toLan)],
    ]);
}

function familyText<Data>([name, help, samples]: Family<Data>, data: Data): string {
  const lines = samples(data)
    .filter(([, value]) => value !== null)
    .map(([selector, value]) => `${selector} ${Number(value)}\n`);
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  const heading = `# HELP ashlar_${name} ${help}\n# TYPE ashlar_${name} ${type}\n`;
  return lines.length === 0 ? '' : [heading, ...lines].join(`ashlar_${name}`);
}

function source<Data>(words: string, ...families: Family<Data>[]) {
  return { words, textOf: (data: unknown) => families.map((family) => familyText(family, data as Data)).join('') };
}

const SOURCES = [
  source<Status>(
    'show status',
    ['info', "The appliance's name and version.", ({ hostname, version }) => [[labels({ hostname, version }), 1]]],
    ['uptime_seconds', 'Since the daemon started.', ({ uptimeMs }) => alone(uptimeMs / 1000)],
    ['sessions', 'Sessions in the table.', ({ sessions }) => alone(sessions)],
    ['sessions_capacity', 'Sessions that the table can hold.', ({ sessionCapacity }) => alone(sessionCapacity)],
    ['flow_cache_on', 'Whether the kernel forwards established sessions.', ({ cache }) => alone(cache.on)],
    ['config_revision', 'The revision that runs.', ({ revision }) => alone(revision)],
    ['config_on_trial', 'Whether a commit awaits confirmation.', ({ undoInMs }) => alone(undoInMs !== null)],
    ['alert', 'Whether the alert is raised.', ({ alert }) => alone(alert !== null)],
  ),
  source<Ports>(
    'show ports',
    [
      'port_up',
      'Whether the port has a link.',
      (ports) => ports.map(({ name, side, link }) => [labels({ port: name, side }), link === 'up']),
    ],
    ['port_bytes_total', 'Bytes through the port.', ofPorts('bytes')],
    ['port_packets_total', 'Packets through the port.', ofPorts('packets')],
    ['port_errors_total', 'Errors that the port has counted.', ofPorts('errors')],
    ['port_drops_total', 'Packets that the port has dropped.', ofPorts('dropped')],
  ),
  source<Named<{ isDrop: boolean; packets: number }>>(
    'show counters',
    [
      'engine_drops_total',
      'Packets dropped, by reason.',
      (rows) => rows.map((row) => [labels({ reason: row.name }), row.isDrop ? row.packets : null]),
    ],
    [
      'engine_events_total',
      'What else the engine counts.',
      (rows) => rows.map((row) => [labels({ event: row.name }), row.isDrop ? null : row.packets]),
    ],
  ),
  source<Named<Traffic & { matches: number }>>(
    'show filters counts',
    ['filter_matches_total', 'First packets that the filter has decided.', each('filter', (row) => row.matches)],
    ['filter_packets_total', "Packets of the filter's sessions.", each('filter', (row) => row.packets)],
    ['filter_bytes_total', "Bytes of the filter's sessions.", each('filter', (row) => row.bytes)],
  ),
  source<Lanes>(
    'show lanes',
    ['lane_bytes_total', 'Bytes that the lane has carried.', ofLanes(({ bytes }) => bytes)],
    ['lane_packets_total', 'Packets that the lane has carried.', ofLanes(({ packets }) => packets)],
    ['lane_drops_total', 'Packets that the lane has dropped.', ofLanes(({ drops }) => drops)],
    [
      'lane_limit_bytes_per_second',
      "The lane's speed limit.",
      ofLanes(({ limitBitsPerSecond: bits }) => bits && bits / 8),
    ],
  ),
  source<Tunnels>(
    'show tunnels',
    ['tunnel_up', 'Whether the tunnel is up.', each('tunnel', (row) => row.state === 'up')],
    ['tunnel_received_bytes_total', 'Bytes from the peer.', each('tunnel', (row) => row.receivedBytes)],
    ['tunnel_sent_bytes_total', 'Bytes to the peer.', each('tunnel', (row) => row.sentBytes)],
    [
      'tunnel_handshake_age_seconds',
      'Since the last handshake.',
      each('tunnel', ({ handshakeAgoMs: ms }) => ms && ms / 1000),
    ],
  ),
  source<Named<{ active: boolean }>>('show profiles', [
    'profile_active',
    'Whether the profile is active.',
    each('profile', (row) => row.active),
  ]),
  source<readonly { state: string }[]>('show dhcp leases', [
    'dhcp_leases',
    "The DHCP server's leases, by state.",
    (rows) =>
      [...new Set(rows.map(({ state }) => state))].map((state) => [
        labels({ state }),
        rows.filter((row) => row.state === state).length,
      ]),
  ]),
];

export async function metrics(c: Exchange): Promise<Response> {
  const texts = SOURCES.map(({ words, textOf }) =>
    gather(c, { words, timeoutMs: TIMEOUT_MS }).then(
      ({ data }) => textOf(data),
      (error) => (error instanceof Refusal && error.code === 'forbidden' ? '' : Promise.reject(error)),
    ),
  );
  const text = (await Promise.all(texts)).join('');
  return withWholeText(c.body(text, 200, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }), text);
}
