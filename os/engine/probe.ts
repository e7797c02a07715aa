import * as c from './classifier.ts';
import * as k from './key.ts';

/** Sets every field but `TO` from a packet's key, and from the detail that `packDetail` made. */
export function fillProbe(probe: c.Probe, key: k.Key, detail: number): void {
  const protocol = k.protocolOf(key);
  probe[c.FROM] = k.sideOf(key);
  probe[c.PROTOCOL] = protocol;
  probe[c.TOS] = detail & 0xff;
  probe[c.SOURCE_PORT] = k.hasPorts(protocol) ? k.sourcePortOf(key) : c.ABSENT;
  probe[c.TARGET_PORT] = k.hasPorts(protocol) ? k.targetPortOf(key) : c.ABSENT;
  probe[c.ICMP_TYPE] = k.isIcmp(protocol) ? detail >>> 8 : c.ABSENT;
  k.spreadAddress(probe, c.SOURCE, key, k.SOURCE);
  k.spreadAddress(probe, c.TARGET, key, k.TARGET);
}
