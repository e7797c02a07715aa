/** IP and MAC addresses as numbers and as text. */

/** An IPv4 address as an unsigned 32-bit number. */
export type Ipv4 = number;
/** An IPv6 address as an unsigned 128-bit number. */
export type Ipv6 = bigint;
export type Ip = Ipv4 | Ipv6;
/** A MAC address as an unsigned 48-bit number. */
export type Mac = number;

export const LAST_IPV4: Ipv4 = 0xffffffff;

/** RFC 1918, each as its first and last address. */
export const PRIVATE_NETWORKS: readonly (readonly [Ipv4, Ipv4])[] = [
  [0x0a000000, 0x0affffff],
  [0xac100000, 0xac1fffff],
  [0xc0a80000, 0xc0a8ffff],
];
export const LAST_IPV6: Ipv6 = (1n << 128n) - 1n;
export const BROADCAST_MAC: Mac = 0xffffffffffff;

/** Leading zeros are decimal, as people who pad addresses into columns mean them. */
export function parseIpv4(text: string): Ipv4 | undefined {
  const octets = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/.exec(text)?.slice(1).map(Number);
  if (!octets || octets.some((octet) => octet > 255)) return undefined;
  return octets.reduce((address, octet) => address * 256 + octet);
}

export function formatIpv4(address: Ipv4): string {
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`;
}

/** The three forms of RFC 4291 section 2.2. */
export function parseIpv6(text: string): Ipv6 | undefined {
  const lastGroup = text.lastIndexOf(':') + 1;
  const ipv4 = parseIpv4(text.slice(lastGroup));
  const hex =
    ipv4 === undefined
      ? text
      : `${text.slice(0, lastGroup)}${(ipv4 >>> 16).toString(16)}:${(ipv4 & 0xffff).toString(16)}`;
  const halves = hex.split('::').map((half) => (half === '' ? [] : half.split(':')));
  const missing = 8 - halves.flat().length;
  if (halves.length > 2 || (halves.length === 2 ? missing < 1 : missing !== 0)) return undefined;
  const groups = [...halves[0], ...new Array<string>(missing).fill('0'), ...(halves[1] ?? [])];
  if (!groups.every((group) => /^[0-9a-f]{1,4}$/i.test(group))) return undefined;
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}

/** The canonical form of RFC 5952 section 4: the first of the longest runs of zero groups is shortened. */
export function formatIpv6(address: Ipv6): string {
  const groups = Array.from({ length: 8 }, (_, i) => ((address >> BigInt(112 - 16 * i)) & 0xffffn).toString(16));
  let [start, longest, run] = [0, 1, 0];
  for (let i = 0; i < 8; i++) {
    run = groups[i] === '0' ? run + 1 : 0;
    if (run > longest) [start, longest] = [i - run + 1, run];
  }
  if (longest === 1) return groups.join(':');
  return `${groups.slice(0, start).join(':')}::${groups.slice(start + longest).join(':')}`;
}

export function parseIp(text: string): Ip | undefined {
  return parseIpv4(text) ?? parseIpv6(text);
}

export function formatIp(address: Ip): string {
  return typeof address === 'bigint' ? formatIpv6(address) : formatIpv4(address);
}

/** Takes `02:00:5e:10:00:01`, `02-00-5E-10-00-01`, `0200.5e10.0001` and twelve bare digits. */
export function parseMac(text: string): Mac | undefined {
  const forms = /^(?:(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}|(?:[0-9a-f]{4}\.){2}[0-9a-f]{4}|[0-9a-f]{12})$/i;
  return forms.test(text) ? Number.parseInt(text.replace(/[:.-]/g, ''), 16) : undefined;
}

export function formatMac(mac: Mac): string {
  return mac
    .toString(16)
    .padStart(12, '0')
    .replace(/(..)(?!$)/g, '$1:');
}

export function maskOf(bits: number): Ipv4 {
  return bits === 0 ? 0 : (LAST_IPV4 << (32 - bits)) >>> 0;
}

export function networkOf(address: Ipv4, bits: number): Ipv4 {
  return (address & maskOf(bits)) >>> 0;
}

export function lastAddressOf(address: Ipv4, bits: number): Ipv4 {
  return (address | ~maskOf(bits)) >>> 0;
}
