/** What the kernel knows of the ports, as the features want it. */
import { readLineSettings } from '../../drivers/linux/ethtool.ts';
import { type Link, NO_TRAFFIC, readLinks } from '../../drivers/linux/links.ts';
import { readDeviceBytes } from '../../drivers/linux/port-bytes.ts';
import type { Wiring } from '../../drivers/linux/wiring.ts';
import type { Side } from '../engine/rules.ts';
import type { Dataplane, PortReport } from '../features/dataplane.ts';

function reportPort(name: string, side: Side, link: Link | undefined): PortReport {
  if (!link) return { name, side, mac: 0, mtu: 0, link: 'missing', received: NO_TRAFFIC, sent: NO_TRAFFIC };
  const { mac, mtu, isUp, received, sent, faults } = link;
  const line = isUp ? readLineSettings(name) : {};
  return { name, side, mac, mtu, link: isUp ? 'up' : 'down', ...line, received, sent, faults };
}

export async function reportPorts({ sides }: Wiring): Promise<PortReport[]> {
  const links = await readLinks();
  return sides.flatMap(({ side, nics }) => nics.map((name) => reportPort(name, side, links.get(name))));
}

export function reportPortBytes({ sides }: Wiring): ReturnType<Dataplane['portBytes']> {
  const devices = [...readDeviceBytes()];
  return sides.flatMap(({ side, nics }) =>
    devices.filter(([name]) => nics.includes(name)).map(([name, bytes]) => ({ name, side, ...bytes })),
  );
}
