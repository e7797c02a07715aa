/** Lines of shell for the `wg` program, which sets up the kernel's WireGuard and wireguard-go alike. */
import type { TunnelPlan, TunnelStatus } from '../../os/engine/reports.ts';
import { INNER } from '../../os/engine/rules.ts';
import { formatIpv4 } from '../../os/wire/address.ts';

/** An endpoint cannot be unset, and removing the peer would lose its session keys. The engine routes nothing here. */
const NOWHERE = `${formatIpv4(INNER.gateway)}:9`;

/** Replaces the peer, so the next packet starts a handshake. The engine checks addresses, so WireGuard allows all. */
export function configureLines(device: string, plan: TunnelPlan): string[] {
  const { port, privateKey, peerKey, presharedKey, endpoint } = plan;
  return [
    `wg setconf ${device} /proc/self/fd/0 << END`,
    '[Interface]',
    `ListenPort = ${port}`,
    `PrivateKey = ${privateKey}`,
    '[Peer]',
    `PublicKey = ${peerKey}`,
    'AllowedIPs = 0.0.0.0/0',
    ...(presharedKey ? [`PresharedKey = ${presharedKey}`] : []),
    ...(endpoint ? [`Endpoint = ${formatIpv4(endpoint.address)}:${endpoint.port}`] : []),
    'END',
  ];
}

export function forgetLine(device: string, { peerKey }: TunnelPlan): string {
  return `wg set ${device} peer ${peerKey} endpoint ${NOWHERE}`;
}

/**
 * WireGuard's own timer starts again at each packet that it receives, so a busy peer would never hear from this end.
 * Turning that timer on sends a keep-alive at once, and it is then turned off again.
 */
export function keepAliveLine(device: string, { peerKey }: TunnelPlan): string {
  return `wg set ${device} peer ${peerKey} persistent-keepalive 25 peer ${peerKey} persistent-keepalive off`;
}

/** Prints the device's name on a line, and then what `peerIn` reads. */
export function dumpLine(device: string): string {
  return `echo ${device}; wg show ${device} dump`;
}

/** wg(8): a line for the interface, and then one for each peer, with fields between tabs. */
export function peerIn(dumps: string, device: string, now: number): TunnelStatus['peer'] {
  const lines = dumps.split('\n');
  const at = lines.indexOf(device);
  const fields = (at < 0 ? undefined : lines[at + 2])?.split('\t');
  if (fields?.length !== 8) return undefined;
  const [, , endpoint, , handshake, received, sent] = fields;
  return {
    endpoint: endpoint === '(none)' || endpoint === NOWHERE ? undefined : endpoint,
    handshakeAgoMs: handshake === '0' ? undefined : Math.max(0, now - Number(handshake) * 1000),
    receivedBytes: Number(received),
    sentBytes: Number(sent),
  };
}
