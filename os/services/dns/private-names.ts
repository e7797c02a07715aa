/** Names that mean nothing on the internet, and would tell a server there what is on the LAN. */
import { CODE, nameOf, type Query, TYPE, wireName } from './message.ts';

/** RFC 8375, ICANN's "internal", RFC 6762, and the reverse zones of RFC 6303 sections 4.1 and 4.2 for a LAN. */
const ZONES = new Set(
  [
    ...['home.arpa', 'internal', 'local'],
    ...['10', '168.192', '254.169', ...Array.from({ length: 16 }, (_, i) => `${16 + i}.172`)].map(
      (network) => `${network}.in-addr.arpa`,
    ),
  ].map(wireName),
);

/** The code with which such a question is answered. Nothing for any other. */
export function codeForPrivate(query: Query): number | undefined {
  // A validating client needs the proof that the zone is unsigned (RFC 8375 section 4).
  if (query.type === TYPE.ds) return undefined;
  const name = nameOf(query);
  let labels = 0;
  for (let at = 0; at < name.length - 1; at += name.charCodeAt(at) + 1, labels++) {
    if (ZONES.has(name.slice(at))) return at === 0 ? CODE.ok : CODE.noName;
  }
  // "No such name" would deny all that lies under it too (RFC 8020), and it may be "com".
  return labels === 1 && (query.type === TYPE.a || query.type === TYPE.aaaa) ? CODE.ok : undefined;
}
