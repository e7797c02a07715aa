/** Addresses, networks, ranges and host names. */
import {
  formatIp,
  formatIpv4,
  formatMac,
  type Ip,
  type Ipv4,
  LAST_IPV4,
  type Mac,
  maskOf,
  parseIp,
  parseIpv4,
  parseIpv6,
  parseMac,
} from '../../wire/address.ts';
import { list, restricted, type ValueType, word } from '../grammar.ts';
import { quoted } from '../plain-text.ts';
import type { Scanner } from '../scanner.ts';
import { orReference } from './text.ts';

/** Both ends are included, and of one family. With `bits` it was written as a network. */
export interface AddressRange<T extends Ip = Ip> {
  readonly first: T;
  readonly last: T;
  readonly bits?: number;
}

const ONLY_IPV4 = 'This takes only IPv4: routing, NAT, DHCP and tunnels do not carry IPv6 yet.';

function refuseAddress(text: string, scanner: Scanner, advice = 'Write one like 198.51.100.7 or 2001:db8::7.'): never {
  const octets = /^\d+(\.\d+)+$/.test(text) ? text.split('.') : undefined;
  let cause = advice;
  if (octets) cause = octets.length === 4 ? 'Each of its numbers runs from 0 to 255.' : 'It needs four numbers.';
  if (/^(?:[\d.]{7,}|\[.+\]):\d+$/.test(text)) cause = 'Give the port separately, with no colon.';
  return scanner.fail(`${quoted(text)} is not an address. ${cause}`);
}

function parseAddress(text: string, scanner: Scanner): Ip {
  return parseIp(text) ?? refuseAddress(text, scanner);
}

export const ipAddress = word<Ip>({
  placeholder: 'ADDRESS',
  what: 'an address',
  help: 'An IPv4 or IPv6 address',
  examples: ['198.51.100.7', '2001:db8::7'],
  parse: parseAddress,
  print: formatIp,
});

function parseOnlyIpv4(text: string, scanner: Scanner): Ipv4 {
  if (parseIpv6(text.split('/')[0]) !== undefined) scanner.fail(ONLY_IPV4);
  if (/^[\d.]+[/-]/.test(text)) scanner.fail(`${quoted(text)} is several addresses, and this takes one.`);
  return parseIpv4(text) ?? refuseAddress(text, scanner, 'Write one like 198.51.100.7.');
}

export const ipv4Address = word<Ipv4>({
  placeholder: 'ADDRESS',
  what: 'an address',
  help: 'An IPv4 address',
  examples: ['198.51.100.7', '203.0.113.1', '10.0.0.2'],
  parse: parseOnlyIpv4,
  print: formatIpv4,
});

export const macAddress = word<Mac>({
  placeholder: 'MAC',
  what: 'a MAC address',
  help: 'A MAC address',
  examples: ['02:00:5e:10:00:01', '0200.5e10.0002'],
  parse: (text, scanner) =>
    parseMac(text) ?? scanner.fail(`${quoted(text)} is not a MAC address. Write one like 02:00:5e:10:00:01.`),
  print: formatMac,
});

function widthOf(address: Ip): number {
  return typeof address === 'bigint' ? 128 : 32;
}

function parseBits(text: string, address: Ip, scanner: Scanner): number {
  if (typeof address === 'number' && text.includes('.')) return bitsOfMask(text, address, scanner);
  if (/^\d{1,3}$/.test(text) && Number(text) <= widthOf(address)) return Number(text);
  return scanner.fail(`${quoted(`/${text}`)} is not a prefix length: they run from 0 to ${widthOf(address)}.`);
}

function leadingOnes(mask: Ipv4): number | undefined {
  const bits = Math.clz32(~mask);
  return maskOf(bits) === mask ? bits : undefined;
}

function bitsOfMask(text: string, address: Ipv4, scanner: Scanner): number {
  const mask = parseIpv4(text) ?? scanner.fail(`${quoted(text)} is not a mask. Write one like 255.255.255.0.`);
  const [asMask, asWildcard] = [leadingOnes(mask), leadingOnes(~mask >>> 0)];
  // All zeros and all ones are valid both ways. The address shows when they are meant as wildcards.
  const likelyWildcard = mask === 0 ? address !== 0 : mask === LAST_IPV4 && address === 0;
  if (asMask !== undefined && !likelyWildcard) return asMask;
  if (asWildcard === undefined) {
    scanner.fail(`${quoted(text)} is not a mask, whose ones all come first. Put commas between addresses.`);
  }
  const written = formatIpv4(address);
  const literal = asMask === undefined ? `only the bits set in ${text} would count` : `it means ${written}/${asMask}`;
  return scanner.fail(
    `${quoted(text)} can be read two ways. As a wildcard mask it means ${written}/${asWildcard} ` +
      `(mask ${formatIpv4(maskOf(asWildcard))}); as a network mask ${literal}. Write the prefix length that you mean.`,
  );
}

/** The prefix length after a slash, or from a mask as the next word. */
function readBits(address: Ip, afterSlash: string | undefined, scanner: Scanner): number | undefined {
  if (afterSlash !== undefined) return parseBits(afterSlash, address, scanner);
  if (typeof address === 'bigint' || parseIpv4(scanner.peek()) === undefined) return undefined;
  return bitsOfMask(scanner.take(), address, scanner);
}

function splitAt(text: string, mark: string): [string, string | undefined] {
  const at = text.indexOf(mark);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

function parseNetwork(text: string, scanner: Scanner): AddressRange {
  const start = scanner.lastAt;
  const [written, afterSlash] = splitAt(text, '/');
  const address = parseAddress(written, scanner);
  const bits = readBits(address, afterSlash, scanner);
  if (bits === undefined || bits === widthOf(address)) return { first: address, last: address };
  const hosts = (1n << BigInt(widthOf(address) - bits)) - 1n;
  const inFamily = (value: bigint) => (typeof address === 'bigint' ? value : Number(value));
  const first = inFamily(BigInt(address) & ~hosts);
  if (first !== address) {
    scanner.fail(
      `"${formatIp(address)}/${bits}" can be read two ways: write ${formatIp(address)} for the one host, ` +
        `or ${formatIp(first)}/${bits} for its whole network.`,
      start,
    );
  }
  return { first, last: inFamily(BigInt(address) | hosts), bits };
}

/** Two addresses in a row, where the second is too like the first to be meant as its mask. */
function refuseSpacedRange(text: string, scanner: Scanner): void {
  const [first, last] = [parseIpv4(text), parseIpv4(scanner.peek())];
  if (first === undefined || last === undefined || first >= last) return;
  if (first >>> 24 !== last >>> 24 || [0, 255].includes(first >>> 24)) return;
  const range = printAddressRange({ first, last });
  scanner.fail(`For a range, write "${range}". Put commas between addresses that stand alone.`, scanner.at);
}

function parseRange(text: string, scanner: Scanner): AddressRange {
  refuseSpacedRange(text, scanner);
  const [from, to] = splitAt(text, '-');
  if (to === undefined || !/^[\d.]+$|:/.test(from)) return parseNetwork(text, scanner);
  const first = parseAddress(from, scanner);
  const lastOctetOnly = typeof first === 'number' && /^\d+$/.test(to);
  const last = parseAddress(lastOctetOnly ? from.replace(/\d+$/, to) : to, scanner);
  if (typeof first !== typeof last) scanner.fail('A range cannot run between IPv4 and IPv6.');
  if (first > last) {
    scanner.fail(`${quoted(text)} runs backwards. Did you mean "${printAddressRange({ first: last, last: first })}"?`);
  }
  return { first, last };
}

export function printAddressRange({ first, last, bits }: AddressRange): string {
  if (bits !== undefined) return `${formatIp(first)}/${bits}`;
  if (first === last) return formatIp(first);
  const shareThreeOctets = typeof first === 'number' && typeof last === 'number' && first >>> 8 === last >>> 8;
  return `${formatIp(first)}-${shareThreeOctets ? last & 255 : formatIp(last)}`;
}

const IPV4_RANGES = ['198.51.100.7', '198.51.100.0/24', '198.51.100.10-20', '10.0.0.0 255.0.0.0', '10.0.0.9-10.0.1.9'];

export const addressRange = word<AddressRange>({
  placeholder: 'ADDRESS',
  what: 'an address',
  help: 'An address, a network (198.51.100.0/24) or a range (198.51.100.10-20)',
  examples: [...IPV4_RANGES, '2001:db8::/32', '2001:db8::1-2001:db8::9'],
  parse: parseRange,
  print: printAddressRange,
});

export const ipv4Range = restricted(
  addressRange,
  ({ first }) => (typeof first === 'bigint' ? ONLY_IPV4 : undefined),
  IPV4_RANGES,
) as ValueType<AddressRange<Ipv4>>;

/** Adds `@GROUP` and `subnet:NAME`. */
export function orNamedAddresses<T>(type: ValueType<T>) {
  return orReference(orReference(type, 'group', '@', 'address'), 'subnet', 'subnet:');
}

const ANY_ADDRESS = { syntax: 'ADDRESSES', empty: ['any', 'Every address'] } as const;

/** What a match takes. The empty list is `any`. */
export const addresses = list(orNamedAddresses(addressRange), ANY_ADDRESS);
export const ipv4Addresses = list(orNamedAddresses(ipv4Range), ANY_ADDRESS);

/** A host's own address with the size of its network. */
export const interfaceAddress = word<{ readonly address: Ipv4; readonly bits: number }>({
  placeholder: 'ADDRESS/BITS',
  what: 'an address',
  help: 'An address with its prefix length (10.0.0.1/24) or mask',
  examples: ['10.0.0.1/24', '203.0.113.2 255.255.255.240'],
  parse(text, scanner) {
    const [written, afterSlash] = splitAt(text, '/');
    const address = parseOnlyIpv4(written, scanner);
    const bits = readBits(address, afterSlash, scanner);
    return { address, bits: bits ?? scanner.fail(`Add the size of the network, as in ${formatIpv4(address)}/24.`) };
  },
  print: ({ address, bits }) => `${formatIpv4(address)}/${bits}`,
});

/** RFC 1123 section 2.1: labels of letters, digits and hyphens, the last of which is not all digits. */
function parseDomain(text: string, scanner: Scanner): string {
  const name = text.replace(/\.$/, '');
  const labelsFit = name.split('.').every((label) => /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/i.test(label));
  if (labelsFit && name.length <= 253 && !/(^|\.)\d+$/.test(name)) return name;
  return scanner.fail(
    `${quoted(text)} is not a domain name. Use letters, digits and "-", with dots between the parts.`,
  );
}

export const domainName = word<string>({
  placeholder: 'NAME',
  what: 'a domain name',
  help: 'A domain name',
  examples: ['example.com', 'office.internal'],
  parse: parseDomain,
  print: (name) => name,
});

/** A domain name or an IPv4 address, as text. */
export const host = word<string>({
  placeholder: 'HOST',
  what: 'a host',
  help: "A host's name or IPv4 address",
  examples: ['mail.example.com', '203.0.113.53'],
  parse: (text, scanner) =>
    /^[\d.]+$|:/.test(text) ? formatIpv4(parseOnlyIpv4(text, scanner)) : parseDomain(text, scanner),
  print: (name) => name,
});
