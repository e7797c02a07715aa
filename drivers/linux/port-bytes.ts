/** The NICs' byte counts, cheaply enough to read ten times a second. */
import { readFileSync } from 'node:fs';

const SENT_BYTES_COLUMN = 8;

/** By name. Unlike /sys/class/net, this file follows the network namespace. */
export function readDeviceBytes(): Map<string, { receivedBytes: number; sentBytes: number }> {
  const rows = readFileSync('/proc/self/net/dev', 'utf8').matchAll(/^ *([^\s:]+): *(\d.*)$/gm);
  return new Map(
    [...rows].map(([, name, figures]) => {
      const counts = figures.split(/ +/).map(Number);
      return [name, { receivedBytes: counts[0], sentBytes: counts[SENT_BYTES_COLUMN] }];
    }),
  );
}
