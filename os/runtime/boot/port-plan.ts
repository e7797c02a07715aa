/** Which of a whole machine's NICs are on which side, what is wrong with that, and which changes are unsafe. */
import type { Configuration } from '../../config/configuration.ts';
import type { CommitRequest } from '../../features/appliance.ts';
import { ports } from '../../features/system/declarations.ts';
import type { Ports } from '../ports.ts';
import { byNumber, firstFreeName, isNicName } from './nic-names.ts';

function namedIn(configuration: Configuration): string[] {
  return [configuration.get(ports.wan) ?? [], configuration.get(ports.lan) ?? []].flat();
}

/** A WAN that is absent stays the WAN: no other NIC takes its place unasked. */
export function planPorts(configuration: Configuration, nics: readonly string[]): Ports {
  const namedLan = [...new Set(configuration.get(ports.lan) ?? [])].filter(isNicName);
  const wan = [configuration.get(ports.wan) ?? ''].find(isNicName) ?? firstFreeName(namedLan);
  const lan = namedLan.length > 0 ? namedLan : nics.filter((nic) => nic !== wan);
  return { wan, lan: lan.sort(byNumber) };
}

export function sideIn({ wan, lan }: Ports, nic: string): 'wan' | 'lan' | undefined {
  if (nic === wan) return 'wan';
  return lan.includes(nic) ? 'lan' : undefined;
}

export function describePlan({ wan, lan }: Ports): string {
  return `the WAN is ${wan}, and the LAN ${lan.length > 0 ? `is ${lan.join(', ')}` : 'has no port'}`;
}

/** Why nothing can cross, if that is so. */
export function troubleWith({ wan, lan }: Ports, present: readonly string[]): string | undefined {
  const advice = 'Add a card or a USB adapter: it is taken up at once.';
  if (present.length === 0)
    return `No wired NIC was found that Ashlar has a driver for. A firewall needs two. ${advice}`;
  if (!present.includes(wan)) {
    return `The WAN port, ${wan}, is missing, so nothing crosses. Put it back, or choose another with "port wan".`;
  }
  if (lan.some((nic) => present.includes(nic))) return undefined;
  if (present.length === 1) return `There is only one NIC, so there is no LAN. A firewall needs two. ${advice}`;
  return `No LAN port is there (${lan.join(', ')}), so nothing crosses. Choose others with "port lan".`;
}

export function absentIn(configuration: Configuration, present: readonly string[]): string[] {
  return namedIn(configuration).filter((name) => !present.includes(name));
}

/** `linked` are the NICs with a live cable. Returns the sentences that refuse the commit. */
export function objectionToMove(request: CommitRequest, nics: readonly string[], linked: readonly string[]) {
  const { base, configuration, author, force, confirmWithinMs } = request;
  const strange = namedIn(configuration).find((name) => !isNicName(name) && !namedIn(base).includes(name));
  if (strange) return `This box has no ${strange}. Its NICs are ${nics.join(', ') || 'nic1, nic2 and so on'}.`;
  if (force) return undefined;

  const [before, after] = [base, configuration].map((each) => planPorts(each, nics));
  const slipsInside = after.lan.includes(before.wan) && !configuration.get(ports.lan)?.includes(before.wan);
  if (slipsInside && linked.includes(before.wan)) {
    return (
      `${before.wan} has the outside's cable in it, and would become a LAN port, behind the firewall. ` +
      'Unplug it first, or say which ports are the LAN with "port lan".'
    );
  }
  const { origin } = author;
  if (!('side' in origin) || confirmWithinMs !== undefined) return undefined;
  // The bridge hides which of a side's ports a login comes by. A tunnel comes by the WAN.
  const side = origin.side === 'lan' ? 'lan' : 'wan';
  const leaving = linked.find((nic) => sideIn(before, nic) === side && sideIn(after, nic) !== side);
  return (
    leaving &&
    `This may lock you out: ${leaving} is in use, and would leave the ${side.toUpperCase()}. ` +
      'Use "commit confirmed" to try it for a while, or "commit force" if you mean it.'
  );
}
