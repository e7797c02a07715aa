/** What the ports did between two readings of their counts. */
import { LAN } from '../../engine/rules.ts';
import type { PortBytes } from '../dataplane.ts';
import { toBitsPerSecond } from '../statistics/rates.ts';

export function glanceBetween(earlier: readonly PortBytes[], later: readonly PortBytes[], ms: number) {
  /** The ports that received something. */
  const active = new Set<string>();
  let lanBytes = 0;
  for (const port of later) {
    const before = earlier.find(({ name }) => name === port.name) ?? port;
    if (port.receivedBytes !== before.receivedBytes) active.add(port.name);
    if (port.side === LAN) lanBytes += port.receivedBytes - before.receivedBytes + port.sentBytes - before.sentBytes;
  }
  return { active, lanBitsPerSecond: toBitsPerSecond(Math.max(0, lanBytes), ms) };
}
