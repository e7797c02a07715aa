/** Conditions on the TCP, ICMP and IP headers that both formats have. */
import { ACK, FIN, RST, SYN } from '../wire/numbers.ts';
import { ALWAYS, byPhase, type Condition, exactly, NEVER, unsure } from './condition.ts';
import { type Family, icmpOf, region } from './region.ts';
import type { Notes } from './ruleset.ts';

const [PSH, URG] = [8, 32];
export const TCP_FLAGS: ReadonlyMap<string, number> = new Map(
  Object.entries({ fin: FIN, syn: SYN, rst: RST, psh: PSH, ack: ACK, urg: URG }),
);

/** The engine drops a SYN with FIN or RST, and a packet with none of SYN, ACK and RST. */
const STRAY_FLAGS = [...Array(64).keys()].filter((flags) =>
  flags & SYN ? (flags & (ACK | FIN | RST)) === ACK : flags & (ACK | RST),
);
const SESSION_FLAGS = [SYN | ACK, ACK, PSH | ACK, FIN | ACK, RST | ACK];

/** For a rule that is already limited to TCP. */
export function withFlags(matches: (flags: number) => boolean, line: number, notes: Notes): Condition {
  if ([PSH, URG, PSH | URG].some((more) => matches(SYN | more) !== matches(SYN))) {
    notes.add(line, 'wider', 'A SYN that also has PSH or URG gets the verdict of a plain one.');
  }
  const among = (sets: readonly number[]): Condition => {
    if (sets.every(matches)) return ALWAYS;
    return sets.some(matches) ? unsure('A filter cannot match TCP flags.') : NEVER;
  };
  return byPhase({ first: among([SYN]), stray: among(STRAY_FLAGS), later: among(SESSION_FLAGS) });
}

export function withIcmpType(family: Family, type: number, code?: number): Condition {
  const ofType = region({ protocol: [icmpOf(family)], icmpType: [type] });
  return code === undefined ? exactly(ofType) : unsure('A filter matches an ICMP type, but not its code.', ofType);
}

export function withTos(value: number, mask: number): Condition {
  return exactly(region({ tos: [...Array(256).keys()].filter((tos) => (tos & mask) === value) }));
}

export function onlyFragments(line: number, refuses: boolean, notes: Notes): Condition {
  const reason = 'Fragments are made whole, and the whole packet is filtered.';
  notes.add(line, refuses ? 'wider' : 'not needed', reason);
  return NEVER;
}
