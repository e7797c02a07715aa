/** The settings that say which sessions an entry is about. Filters, port maps, shapes and assertions share them. */
import { type Report, setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { Reference } from '../../config/reference.ts';
import { type AddressRange, addresses } from '../../config/values/addresses.ts';
import { icmpTypes, ports, protocols } from '../../config/values/protocols.ts';
import { sides } from '../../config/values/sides.ts';

const MATCHING = { default: [], group: 'Which traffic' };

/** Spread these into a kind's settings. */
export const match = {
  from: setting('from', sides, 'The side where the session starts', MATCHING),
  to: setting('to', sides, 'The side where it ends', MATCHING),
  protocol: setting('protocol', protocols, 'Its protocol', MATCHING),
  source: setting('source', addresses, 'The address that it comes from', { ...MATCHING, label: 'Source address' }),
  sourcePort: setting('source-port', ports, 'The TCP or UDP port that it comes from', { ...MATCHING, rare: true }),
  target: setting('target', addresses, 'The address that it goes to', { ...MATCHING, label: 'Target address' }),
  targetPort: setting('target-port', ports, 'The TCP or UDP port that it goes to', MATCHING),
  icmpType: setting('icmp-type', icmpTypes, 'Its ICMP type', { ...MATCHING, rare: true }),
};

const [ICMP, TCP, UDP, ICMPV6] = [1, 6, 17, 58];

export function takesProtocol(entry: Entry, ...wanted: number[]): boolean {
  const spans = entry.get(match.protocol);
  return spans.length === 0 || spans.some(([first, last]) => wanted.some((n) => n >= first && n <= last));
}

/** Nothing when the list may hold both. */
function familyOf(items: readonly (AddressRange | Reference)[]): string | undefined {
  const families = new Set(items.map((item) => (item instanceof Reference ? undefined : typeof item.first)));
  return families.size === 1 ? [...families][0] : undefined;
}

/** Warns of a match that no packet can meet. */
export function checkMatch(entry: Entry, report: Report): void {
  const port = [match.targetPort, match.sourcePort].find((setting) => entry.has(setting));
  if (port && !takesProtocol(entry, TCP, UDP)) {
    report.warning({ entry, setting: port }, 'It never matches: only TCP and UDP are matched by port.');
  } else if (entry.has(match.icmpType) && (port || !takesProtocol(entry, ICMP, ICMPV6))) {
    report.warning({ entry, setting: match.icmpType }, 'It never matches: only ICMP has types, and it has no ports.');
  }
  if (!entry.has(match.source) || !entry.has(match.target)) return;
  const [source, target] = [familyOf(entry.get(match.source)), familyOf(entry.get(match.target))];
  if (source && target && source !== target) {
    report.warning({ entry, setting: match.target }, 'It never matches: one end is IPv4 and the other IPv6.');
  }
}
