/**
 * Traffic into tunnels shares the WAN's lanes, and an HTB serves one device. So while there are both, marked packets
 * are led through an IFB, which holds the HTB and hands each packet back to the device that it came from.
 *
 *   WAN's NIC ──┐                  ┌──► WAN's NIC
 *   tunnel N ───┴─► HTB on an IFB ─┴──► tunnel N      its outer packets have no mark, and so count once
 */
import { addIfb, deleteDevice, setDevice } from './devices.ts';
import { silenceIpv6 } from './host-stack.ts';
import { readLinks } from './links.ts';
import { divertMarked, stopDivertingMarked } from './tc-filters.ts';
import type { Wiring } from './wiring.ts';

export async function makeFunnel({ funnel }: Wiring): Promise<void> {
  const link = (await readLinks()).get(funnel);
  if (link?.isUp) return;
  if (!link) await addIfb(funnel);
  await silenceIpv6([funnel]);
  await setDevice(funnel, { up: true });
}

async function feedersOf({ prefix, nics: [wan] }: Wiring): Promise<string[]> {
  const tunnel = new RegExp(`^${prefix}-t\\d+$`);
  return [...(await readLinks()).keys()].filter((name) => name === wan || tunnel.test(name));
}

export async function feedFunnel(wiring: Wiring): Promise<void> {
  for (const device of await feedersOf(wiring)) await divertMarked(device, wiring.funnel);
}

export async function removeFunnel(wiring: Wiring): Promise<void> {
  for (const device of await feedersOf(wiring)) await stopDivertingMarked(device);
  await deleteDevice(wiring.funnel);
}
