/**
 * What the engine knows of tunnels. Inner packets come and go on the tunnel's own side, in frames whose MACs mean
 * nothing. Outer packets are sessions of `self`, at the inner address of the carrier, where WireGuard's sockets are.
 */
import type { Ipv4 } from '../wire/address.ts';
import { UDP } from '../wire/numbers.ts';
import { isOwn } from './addresses.ts';
import * as k from './key.ts';
import type { Policy } from './policy.ts';
import type { Port } from './ports.ts';
import { INNER, isTunnel, SELF, type Side, type TunnelRule } from './rules.ts';

const NO_PORT: Port = { mac: INNER.gatewayMac, mtu: 0, up: false };

export function portOfTunnel(tunnel: TunnelRule | undefined): Port {
  return tunnel ? { mac: INNER.gatewayMac, mtu: tunnel.mtu, up: tunnel.isActive } : NO_PORT;
}

/** The largest packet that enters without being cut up. Above `mtu`, its outer packet is. */
export function largestWhole({ mtu, segments }: Pick<TunnelRule, 'mtu' | 'segments'>): number {
  return segments ? Math.max(mtu, 1500) : mtu;
}

/** Whether the tunnel is in use, and may carry packets from this address. */
export function admitsSource({ tunnels }: Policy, side: Side, source: Ipv4): boolean {
  const tunnel = tunnels.get(side);
  if (!tunnel?.isActive) return false;
  if (!tunnel.allowedSources) return true;
  for (const [first, last] of tunnel.allowedSources) if (source >= first && source <= last) return true;
  return false;
}

export function isFromCarrier(key: Int32Array, at = 0): boolean {
  return k.sideOf(key, at) === SELF && k.sourceOf(key, at) === INNER.carrier;
}

/** The tunnel whose outer packet this is: one that it sends, or one for its port at an address of the appliance. */
export function tunnelCarriedBy(policy: Policy, key: k.Key): TunnelRule | undefined {
  if (k.protocolOf(key) !== UDP || !k.isRoutable(key)) return undefined;
  if (isFromCarrier(key)) return policy.tunnelsByPort.get(k.sourcePortOf(key));
  const side = k.sideOf(key);
  const tunnel = side < SELF ? policy.tunnelsByPort.get(k.targetPortOf(key)) : undefined;
  return tunnel && isOwn(policy, side, k.targetOf(key)) ? tunnel : undefined;
}

/** WireGuard follows its peer to any address, so a fixed one is held to here. */
export function isWithPeer({ peer }: TunnelRule, key: k.Key): boolean {
  return peer === undefined || peer === (isFromCarrier(key) ? k.targetOf(key) : k.sourceOf(key));
}

/** Whether the policy's tunnels leave no place for a session. `leaving` is `key` as its packets leave. */
export function isStranded(policy: Policy, key: k.Key, leaving: k.Key): boolean {
  const from = k.sideOf(key);
  const to = k.sideOf(leaving);
  if (isTunnel(from) && !admitsSource(policy, from, k.sourceOf(key))) return true;
  if (isTunnel(to) && !admitsSource(policy, to, k.targetOf(leaving))) return true;
  const tunnel = tunnelCarriedBy(policy, key);
  const isCarried = isFromCarrier(key) || (to === SELF && k.targetOf(leaving) === INNER.carrier);
  return tunnel ? !isCarried || !isWithPeer(tunnel, key) : isCarried;
}
