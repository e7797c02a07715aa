/** `show tunnels`. */
import type { Entry } from '../../config/entry.ts';
import type { TunnelStatus } from '../../engine/reports.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { type CommandContext, command } from '../command.ts';
import { addressColumn, briefTime, column, figure, table } from '../layout.ts';
import { authenticationOf, BASE_PORT, tunnel } from './declarations.ts';
import { publicKeyOf } from './keys.ts';
import { sideOfTunnel } from './sides.ts';
import { tunnelWatch } from './watch.ts';

const { settings } = tunnel;
/** WireGuard's Reject-After-Time: older session keys carry nothing. */
const SESSION_LIFE_MS = 180_000;

function stateOf(status: TunnelStatus | undefined, hears: boolean | undefined) {
  if (!status) return 'out-of-profile';
  if (status.fault) return 'failed';
  if (hears !== undefined) return hears ? 'up' : 'down';
  return (status.peer?.handshakeAgoMs ?? SESSION_LIFE_MS) < SESSION_LIFE_MS ? 'up' : 'idle';
}

async function tunnelRows({ appliance, configuration, rights }: CommandContext) {
  const watch = appliance.running(tunnelWatch);
  const statuses = await watch.statuses();
  const rowOf = (entry: Entry) => {
    const status = statuses.find(({ side }) => side === sideOfTunnel(entry));
    const [host, address] = [entry.get(settings.peer)?.host, entry.get(settings.address)];
    const authentication = authenticationOf(entry);
    return {
      name: entry.name,
      number: entry.get(settings.number),
      port: BASE_PORT + entry.get(settings.number),
      state: stateOf(status, watch.hears(entry)),
      fault: status?.fault ?? (host && watch.names.get(host)?.fault) ?? null,
      authentication,
      // One that is derived would let a guess at the secret be tested.
      publicKey: authentication === 'key' ? publicKeyOf(entry.get(settings.privateKey) as string) : null,
      peer: host ?? null,
      endpoint: status?.peer?.endpoint ?? null,
      address: address ? `${formatIpv4(address.address)}/${address.bits}` : null,
      mtu: entry.get(settings.mtu),
      handshakeAgoMs: status?.peer?.handshakeAgoMs ?? null,
      receivedBytes: status?.peer?.receivedBytes ?? 0,
      sentBytes: status?.peer?.sentBytes ?? 0,
      implementation: status?.implementation ?? null,
    };
  };
  return configuration
    .all(tunnel)
    .filter((entry) => rights.mayView(entry))
    .map(rowOf);
}

export const showTunnels = command({
  words: 'show tunnels',
  help: "Each tunnel's state, peer, traffic and public key",
  area: 'tunnels',
  run: tunnelRows,
  render: (rows, { configuration }) => [
    ...table(
      rows,
      [
        column('Tunnel', (row) => row.name),
        figure('Port', (row) => String(row.port)),
        column('State', (row) => row.state),
        column('Keyed by', (row) => row.authentication),
        addressColumn('Peer', (row) => row.endpoint ?? row.peer ?? '-'),
        figure('Handshake', (row) => (row.handshakeAgoMs === null ? 'never' : briefTime(row.handshakeAgoMs))),
        figure('Bytes in', (row) => row.receivedBytes),
        figure('Bytes out', (row) => row.sentBytes),
      ],
      configuration,
    ),
    ...rows.flatMap(({ name, publicKey }) => (publicKey ? [`Public key of ${name}: ${publicKey}`] : [])),
    ...rows.flatMap(({ name, fault }) => (fault ? [`Trouble with ${name}: ${fault}`] : [])),
  ],
});
