/** What the DHCP client has been granted: read from a server's answer, and kept over a restart. */
import * as is from '../../config/store/shape.ts';
import type { StateFormat } from '../../config/store/state-file.ts';
import { INNER } from '../../engine/rules.ts';
import {
  formatIpv4,
  formatMac,
  type Ipv4,
  type Mac,
  maskOf,
  networkOf,
  parseIpv4,
  parseMac,
} from '../../wire/address.ts';
import type { Clock } from '../clock.ts';
import { isoTime } from '../layout.ts';
import { reservedRole } from '../routing/declarations.ts';
import { notForHosts } from '../stealth/declarations.ts';
import { type Message, OPTION, textIn, wordIn, wordsIn } from './message.ts';
import { timeOfDay, uptimeOfStored } from './stored-times.ts';

/** What `dhcp exclude` can keep a lease from setting, the gateway aside. */
export interface LeasedServices {
  readonly dnsServers: readonly Ipv4[];
  readonly domain?: string;
  readonly ntpServers: readonly Ipv4[];
  /** RFC 868's. */
  readonly timeServers: readonly Ipv4[];
  readonly logServers: readonly Ipv4[];
}

export interface Terms extends LeasedServices {
  readonly address: Ipv4;
  readonly bits: number;
  readonly gateway?: Ipv4;
  readonly server: Ipv4;
  /** Where its answer came from: the server's own, or a relay's. */
  readonly serverMac?: Mac;
  /** By the clock's uptime. */
  readonly renewAt: number;
  readonly rebindAt: number;
  readonly endsAt: number;
}

/** A shorter lease would keep the client asking without pause. */
const SHORTEST_SECONDS = 10;
/** A longer lease, or an endless one, is renewed as if it were this long. Timers reach 24 days. */
const LONGEST_SECONDS = 21 * 86_400;
const MOST_SERVERS = 8;

export function isUsable(address: Ipv4 | undefined): address is Ipv4 {
  return address !== undefined && !notForHosts(address) && networkOf(address, 24) !== networkOf(INNER.gateway, 24);
}

/** Without a sound mask, the address's class decides (RFC 1122 section 3.2.2.9). */
function bitsOf(address: Ipv4, mask = 0): number {
  const bits = Math.clz32(~mask);
  if (bits > 0 && maskOf(bits) === mask) return bits;
  return 8 * (Math.min(Math.clz32(~address), 2) + 1);
}

function domainIn(answer: Message): string | undefined {
  // Some servers send a whole search list here.
  const name = textIn(answer, OPTION.domain)?.split(' ')[0].replace(/\.$/, '') ?? '';
  return name.length <= 253 && name.split('.').every((label) => /^[\w-]{1,63}$/.test(label)) ? name : undefined;
}

/** T1 and T2 default to a half and seven eighths of the lease (RFC 2131 section 4.4.5). */
function timesIn(answer: Message, seconds: number, askedAt: number) {
  const whole = Math.min(Math.max(seconds, SHORTEST_SECONDS), LONGEST_SECONDS);
  const given = (code: number, before: number) => {
    const value = wordIn(answer, code) ?? 0;
    return value >= SHORTEST_SECONDS / 2 && value < before ? value : undefined;
  };
  const rebind = given(OPTION.rebindingTime, whole) ?? whole * 0.875;
  const renew = given(OPTION.renewalTime, rebind) ?? Math.min(whole / 2, rebind);
  return { renewAt: askedAt + renew * 1000, rebindAt: askedAt + rebind * 1000, endsAt: askedAt + whole * 1000 };
}

/** Nothing for an acknowledgement that no host could use. The lease runs from when it was asked for. */
export function termsIn(answer: Message, askedAt: number, server: Ipv4, serverMac?: Mac): Terms | undefined {
  const { yourAddress: address } = answer;
  const seconds = wordIn(answer, OPTION.leaseTime);
  if (!isUsable(address) || seconds === undefined) return undefined;
  const bits = bitsOf(address, wordIn(answer, OPTION.mask));
  if (reservedRole(address, bits)) return undefined;
  const hosts = (code: number) =>
    [...new Set(wordsIn(answer, code))].filter((host) => isUsable(host) && host !== address).slice(0, MOST_SERVERS);
  return {
    address,
    bits,
    gateway: hosts(OPTION.routers)[0],
    server,
    serverMac,
    dnsServers: hosts(OPTION.dnsServers),
    domain: domainIn(answer),
    ntpServers: hosts(OPTION.ntpServers),
    timeServers: hosts(OPTION.timeServers),
    logServers: hosts(OPTION.logServers),
    ...timesIn(answer, seconds, askedAt),
  };
}

/** With addresses as text and times of day: for the state file, and for `show dhcp client`. */
export function describeTerms(terms: Terms, clock: Clock) {
  const time = (uptime: number) => isoTime(timeOfDay(uptime, clock));
  return {
    address: formatIpv4(terms.address),
    bits: terms.bits,
    gateway: terms.gateway === undefined ? undefined : formatIpv4(terms.gateway),
    server: formatIpv4(terms.server),
    serverMac: terms.serverMac === undefined ? undefined : formatMac(terms.serverMac),
    dnsServers: terms.dnsServers.map(formatIpv4),
    domain: terms.domain,
    ntpServers: terms.ntpServers.map(formatIpv4),
    timeServers: terms.timeServers.map(formatIpv4),
    logServers: terms.logServers.map(formatIpv4),
    renews: time(terms.renewAt),
    rebinds: time(terms.rebindAt),
    expires: time(terms.endsAt),
  };
}

type DescribedTerms = ReturnType<typeof describeTerms>;

export interface StoredTerms {
  readonly saved: string;
  /** By the side's name. */
  readonly sides: Readonly<Record<string, DescribedTerms>>;
}

const HOSTS = is.someOf(is.text);
const TERMS = is.fields({
  ...{ address: is.text, bits: is.count, server: is.text, renews: is.text, rebinds: is.text, expires: is.text },
  ...{ gateway: is.optional(is.text), serverMac: is.optional(is.text), domain: is.optional(is.text) },
  ...{ dnsServers: HOSTS, ntpServers: HOSTS, timeServers: HOSTS, logServers: HOSTS },
});

export const TERMS_FORMAT: StateFormat<StoredTerms> = {
  name: 'dhcp-client',
  version: 1,
  shape: is.fields({ saved: is.text, sides: is.byName(TERMS) }),
};

/** Nothing where the file has no lease for this side, or a damaged one. */
export function restoreTerms(file: StoredTerms | undefined, side: string, clock: Clock): Terms | undefined {
  const stored = file?.sides[side];
  if (!stored) return undefined;
  const [address, server] = [parseIpv4(stored.address), parseIpv4(stored.server)];
  const [renewAt, rebindAt, endsAt] = [stored.renews, stored.rebinds, stored.expires].map((time) =>
    uptimeOfStored(time, file.saved, clock),
  );
  const hasSize = Number.isInteger(stored.bits) && stored.bits >= 1 && stored.bits <= 32;
  if (!isUsable(address) || server === undefined || !hasSize || Number.isNaN(renewAt + rebindAt + endsAt)) {
    return undefined;
  }
  const hosts = (texts: readonly string[]) => texts.map(parseIpv4).filter(isUsable);
  return {
    address,
    bits: stored.bits,
    gateway: parseIpv4(stored.gateway ?? ''),
    server,
    serverMac: parseMac(String(stored.serverMac)),
    dnsServers: hosts(stored.dnsServers),
    domain: stored.domain,
    ntpServers: hosts(stored.ntpServers),
    timeServers: hosts(stored.timeServers),
    logServers: hosts(stored.logServers),
    renewAt,
    rebindAt,
    endsAt,
  };
}
