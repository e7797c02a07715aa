/** The entries that bring a port from the internet to one host, and their places among the others. */
import type { Trace } from '../../../os/features/trace/trace.ts';
import type { Change } from '../../tree/desk/desk.ts';
import { type Arrangement, holds } from '../pages/arrangement.ts';
import { perform } from '../pages/asking.ts';
import type { PageContext } from '../pages/components.ts';

/** Nothing is sent. An address from a documentation range would meet the filters that people keep for such ranges. */
const SOME_CALLER = '11.0.0.1';

export interface Forward {
  readonly name: string;
  readonly protocols: readonly string[];
  /** A port or a range. */
  readonly outside: string;
  readonly host: string;
  /** Absent when the port stays. */
  readonly inside?: string;
  /** Empty for anyone. */
  readonly source: string;
  readonly description: string;
}

/** The entry that each of the new ones goes before. */
type Places = Partial<Record<'filter' | 'portmap', string>>;

/** Such a host has no address that the internet can call, so callers use the appliance's. */
export function isBehindNat({ subnets, hasNatRoute }: Arrangement, host: string): boolean {
  const home = subnets.find((subnet) => subnet.side === 'lan' && holds(subnet, host));
  return home?.nat === true || (hasNatRoute && home?.stealth !== true);
}

/** The address that callers use, once it is known. */
export function frontDoor(arrangement: Arrangement, host: string): string | undefined {
  if (!isBehindNat(arrangement, host)) return host;
  return arrangement.subnets.find(({ side, address }) => side === 'wan' && address)?.address ?? undefined;
}

function changesFor(forward: Forward, arrangement: Arrangement, places: Places): Change[] {
  const { name, protocols, outside, host, inside, source, description } = forward;
  const entry = (kind: keyof Places, own: Readonly<Record<string, string | null>>): Change => ({
    does: 'set',
    kind,
    name,
    ifVersion: null,
    before: places[kind],
    values: { description, from: 'wan', protocol: protocols, source, ...own },
  });
  const filter = entry('filter', { to: 'lan', target: host, targetPort: inside ?? outside, action: 'allow' });
  const map = { targetPort: outside, newPort: inside ?? null };
  if (isBehindNat(arrangement, host)) return [filter, entry('portmap', { ...map, to: 'self', newTarget: host })];
  return inside ? [filter, entry('portmap', { ...map, target: host, sendTo: 'lan' })] : [filter];
}

export type Plan = { readonly changes: readonly Change[] } | { readonly takenBy: string };

/** New entries go last, unless a trace shows that an earlier one would take their sessions. */
export async function plan(c: PageContext, forward: Forward, arrangement: Arrangement): Promise<Plan> {
  const places: Places = {};
  const door = frontDoor(arrangement, forward.host);
  const caller = /^[\d.]{7,}/.exec(forward.source)?.[0] ?? SOME_CALLER;
  for (const protocol of door ? forward.protocols : []) {
    const argument = `from wan ${protocol} ${caller} 49152 ${door} ${Number.parseInt(forward.outside, 10)}`;
    for (const kind of ['portmap', 'filter'] as const) {
      const draft = changesFor(forward, arrangement, places);
      const trace = (await perform(c, { words: 'trace', argument, draft })).data as Trace | undefined;
      const other = trace?.steps.find(({ entry }) => entry?.kind === kind && entry.name !== forward.name)?.entry;
      if (!other || (kind === 'filter' && trace?.result === 'allow')) continue;
      const isForThisPort = kind === 'portmap' && (await c.var.visit.desk.read(other))?.changed.includes('targetPort');
      if (isForThisPort) return { takenBy: other.name };
      places[kind] = other.name;
    }
  }
  return { changes: changesFor(forward, arrangement, places) };
}
