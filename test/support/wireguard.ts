// A stock WireGuard peer, set up with WireGuard's own programs.
import { until } from './namespaces.ts';

export async function keyPair(host) {
  const privateKey = (await host.must('wg genkey')).trim();
  return { privateKey, publicKey: (await host.must('wg pubkey', { input: privateKey })).trim() };
}

/** Gives the host a device `wg0`: the kernel's if it has one, as Ashlar would, or else wireguard-go. */
export async function stockPeer(host, { privateKey, port = 51820, peerKey, presharedKey, endpoint, address, routes }) {
  if (!(await host.run('ip link add wg0 type wireguard')).ok) {
    host.start('exec wireguard-go --foreground wg0');
    await until('wireguard-go to start', async () => (await host.run('wg show wg0')).ok);
  }
  const lines = [
    ...['[Interface]', `PrivateKey = ${privateKey}`, `ListenPort = ${port}`],
    ...['[Peer]', `PublicKey = ${peerKey}`, 'AllowedIPs = 0.0.0.0/0'],
    ...(presharedKey ? [`PresharedKey = ${presharedKey}`] : []),
    ...(endpoint ? [`Endpoint = ${endpoint}`] : []),
  ];
  await host.must(['wg', 'setconf', 'wg0', host.write('wg0.conf', `${lines.join('\n')}\n`)]);
  await host.ip(
    `address add ${address} dev wg0`,
    'link set dev wg0 mtu 1420 up',
    ...routes.map((route) => `route add ${route} dev wg0`),
  );
}
