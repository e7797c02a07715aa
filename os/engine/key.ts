/**
 * What tells one direction of a session from all others, as words in a typed array. IPv4 needs only the first five.
 * Functions take an array and an offset, as keys also lie inside the session table.
 */
import type { Ip, Ipv4 } from '../wire/address.ts';
import { readWord } from '../wire/bytes.ts';
import { ANSWER, QUERY, queryAnsweredBy } from '../wire/icmp.ts';
import { ICMP, ICMPV6, TCP, UDP } from '../wire/numbers.ts';
import type { Packet } from '../wire/packet.ts';
import { stir } from './hash.ts';
import type { Endpoints } from './reports.ts';
import type { Side } from './rules.ts';

/** Side, protocol and PPPoE session, from the lowest bit up. */
export const HEAD = 0;
/** Two VLAN ids, the flags below, and the low four bits of an ICMP query's type. */
export const LINK = 1;
/** The source port is the upper half. */
export const PORTS = 2;
export const SOURCE = 3;
export const TARGET = 4;
/** Where the other three words of IPv6 addresses are. */
export const SOURCE_REST = 5;
export const TARGET_REST = 8;
const IPV4_KEY_WORDS = 5;
export const KEY_WORDS = 11;

const VLANS = 0xffffff;
const IS_IPV6 = 1 << 24;
const IS_ANSWER = 1 << 25;
const QUERY_SHIFT = 26;
/** Or an IPv6 echo, whose type's low bits are 0, could share a key with the types that have no identifier. */
const IS_QUERY = 1 << 30;

export type Key = Int32Array;

export function newKey(): Key {
  return new Int32Array(KEY_WORDS);
}

export function headWord(side: Side, protocol: number, pppoe: number): number {
  return side | (protocol << 8) | (pppoe << 16);
}

/** A tag with id 0 carries only a priority (IEEE 802.1Q), and replies need not have it. */
export function linkWord(family: number, outerVlan: number, innerVlan: number): number {
  return (outerVlan === 0 ? innerVlan : outerVlan | (innerVlan << 12)) | (family === 6 ? IS_IPV6 : 0);
}

export function queryBits(queryType: number, isAnswer: boolean): number {
  return IS_QUERY | ((queryType & 15) << QUERY_SHIFT) | (isAnswer ? IS_ANSWER : 0);
}

/** The key of an untagged packet that is not ICMP. */
export function setIpv4Key(
  key: Key,
  side: Side,
  protocol: number,
  source: Ipv4,
  sourcePort: number,
  target: Ipv4,
  targetPort: number,
): void {
  key[HEAD] = headWord(side, protocol, 0);
  key[LINK] = 0;
  key[PORTS] = (sourcePort << 16) | targetPort;
  key[SOURCE] = source;
  key[TARGET] = target;
}

export function readKey(key: Key, side: Side, packet: Packet): void {
  const { bytes, sourceAt, targetAt } = packet;
  key[HEAD] = headWord(side, packet.protocol, packet.pppoe);
  key[LINK] = linkWord(packet.family, packet.outerVlan, packet.innerVlan);
  if (packet.icmpRole === QUERY) key[LINK] |= queryBits(packet.icmpType, false);
  else if (packet.icmpRole === ANSWER) key[LINK] |= queryBits(queryAnsweredBy(packet.icmpType), true);
  key[PORTS] = (packet.sourcePort << 16) | packet.targetPort;
  key[SOURCE] = readWord(bytes, sourceAt);
  key[TARGET] = readWord(bytes, targetAt);
  if (packet.family === 4) return;
  for (let i = 0; i < 3; i++) {
    key[SOURCE_REST + i] = readWord(bytes, sourceAt + 4 + 4 * i);
    key[TARGET_REST + i] = readWord(bytes, targetAt + 4 + 4 * i);
  }
}

export function sideOf(words: Int32Array, at = 0): Side {
  return words[at + HEAD] & 0xff;
}

export function protocolOf(words: Int32Array, at = 0): number {
  return (words[at + HEAD] >>> 8) & 0xff;
}

export function pppoeOf(words: Int32Array, at = 0): number {
  return words[at + HEAD] >>> 16;
}

export function isIpv6(words: Int32Array, at = 0): boolean {
  return (words[at + LINK] & IS_IPV6) !== 0;
}

export function isTagged(words: Int32Array, at = 0): boolean {
  return (words[at + LINK] & VLANS) !== 0;
}

/** Untagged IPv4 outside PPPoE: all that is routed or translated. */
export function isRoutable(words: Int32Array, at = 0): boolean {
  return (words[at + LINK] & (VLANS | IS_IPV6)) === 0 && pppoeOf(words, at) === 0;
}

export function vlansOf(words: Int32Array, at = 0): number[] {
  return [words[at + LINK] & 0xfff, (words[at + LINK] >>> 12) & 0xfff].filter((id) => id !== 0);
}

function wordsIn(words: Int32Array, at = 0): number {
  return isIpv6(words, at) ? KEY_WORDS : IPV4_KEY_WORDS;
}

export function sourceOf(words: Int32Array, at = 0): Ipv4 {
  return words[at + SOURCE] >>> 0;
}

export function targetOf(words: Int32Array, at = 0): Ipv4 {
  return words[at + TARGET] >>> 0;
}

export function sourcePortOf(words: Int32Array, at = 0): number {
  return words[at + PORTS] >>> 16;
}

export function targetPortOf(words: Int32Array, at = 0): number {
  return words[at + PORTS] & 0xffff;
}

export function hasPorts(protocol: number): boolean {
  return protocol === TCP || protocol === UDP;
}

export function isIcmp(protocol: number): boolean {
  return protocol === ICMP || protocol === ICMPV6;
}

export function removeTags(key: Key): void {
  key[LINK] &= ~VLANS;
}

/** An ICMP query's one identifier stands as both ports. */
export function setTargetPort(key: Key, port: number): void {
  key[PORTS] = (isIcmp(protocolOf(key)) ? port << 16 : key[PORTS] & ~0xffff) | port;
}

export function copyKey(to: Int32Array, toAt: number, from: Int32Array, fromAt: number): void {
  to[toAt + HEAD] = from[fromAt + HEAD];
  to[toAt + LINK] = from[fromAt + LINK];
  to[toAt + PORTS] = from[fromAt + PORTS];
  to[toAt + SOURCE] = from[fromAt + SOURCE];
  to[toAt + TARGET] = from[fromAt + TARGET];
  if (isIpv6(from, fromAt)) for (let i = IPV4_KEY_WORDS; i < KEY_WORDS; i++) to[toAt + i] = from[fromAt + i];
}

export function isSameKey(key: Key, words: Int32Array, at: number): boolean {
  for (let i = 0, count = wordsIn(key); i < count; i++) if (words[at + i] !== key[i]) return false;
  return true;
}

/**
 * A key's hash and its reverse's differ at most in the lowest bit, whatever their sides. So both directions of a session
 * that is not translated lie side by side in a table, and cost one wait for memory.
 */
export function hashKey(seed: number, words: Int32Array, at: number): number {
  const factor = seed | 1;
  const ports = words[at + PORTS];
  let source = stir(seed, (words[at + SOURCE] + Math.imul(ports >>> 16, factor)) | 0);
  let target = stir(seed, (words[at + TARGET] + Math.imul(ports & 0xffff, factor)) | 0);
  const link = words[at + LINK];
  for (let i = 0; link & IS_IPV6 && i < 3; i++) {
    source = stir(source, words[at + SOURCE_REST + i]);
    target = stir(target, words[at + TARGET_REST + i]);
  }
  const shared = (link & ~IS_ANSWER) + Math.imul(words[at + HEAD] >>> 8, factor);
  return stir((source + target) | 0, shared | 0) ^ Number(source < target);
}

/** The key of the packets that answer this one's, arriving on `side`. */
export function reverseKey(key: Key, side: Side, from: Int32Array, at = 0): void {
  key[HEAD] = (from[at + HEAD] & ~0xff) | side;
  key[LINK] = from[at + LINK] ^ (isIcmp(protocolOf(from, at)) ? IS_ANSWER : 0);
  key[PORTS] = (from[at + PORTS] << 16) | (from[at + PORTS] >>> 16);
  key[SOURCE] = from[at + TARGET];
  key[TARGET] = from[at + SOURCE];
  if (!isIpv6(from, at)) return;
  for (let i = 0; i < 3; i++) {
    key[SOURCE_REST + i] = from[at + TARGET_REST + i];
    key[TARGET_REST + i] = from[at + SOURCE_REST + i];
  }
}

/** Copies an address into four words of `into`, most significant first. */
export function spreadAddress(into: Uint32Array, at: number, key: Key, field: typeof SOURCE | typeof TARGET): void {
  const rest = field === SOURCE ? SOURCE_REST : TARGET_REST;
  const isWide = isIpv6(key);
  into[at] = key[field];
  for (let i = 0; i < 3; i++) into[at + 1 + i] = isWide ? key[rest + i] : 0;
}

/** The words that `hasAddress` takes: one for IPv4, four for IPv6. */
export function addressWords(address: Ip): Int32Array {
  if (typeof address === 'number') return Int32Array.of(address);
  return Int32Array.from([96n, 64n, 32n, 0n], (shift) => Number(BigInt.asIntN(32, address >> shift)));
}

function isAddress(words: Int32Array, first: number, rest: number, address: Int32Array): boolean {
  if (words[first] !== address[0]) return false;
  for (let i = 1; i < address.length; i++) if (words[rest + i - 1] !== address[i]) return false;
  return true;
}

/** Whether this is the key's source or its target. */
export function hasAddress(words: Int32Array, at: number, address: Int32Array): boolean {
  if (isIpv6(words, at) !== address.length > 1) return false;
  return (
    isAddress(words, at + SOURCE, at + SOURCE_REST, address) || isAddress(words, at + TARGET, at + TARGET_REST, address)
  );
}

/** Whether this is the key's source port or its target port, in TCP or UDP. */
export function hasPort(words: Int32Array, at: number, port: number): boolean {
  return (sourcePortOf(words, at) === port || targetPortOf(words, at) === port) && hasPorts(protocolOf(words, at));
}

export function endpointsOf(words: Int32Array, at = 0): Endpoints {
  const address = (first: number, rest: number): Ip => {
    if (!isIpv6(words, at)) return words[at + first] >>> 0;
    return [first, rest, rest + 1, rest + 2].reduce((sum, i) => (sum << 32n) | BigInt(words[at + i] >>> 0), 0n);
  };
  return {
    source: address(SOURCE, SOURCE_REST),
    sourcePort: sourcePortOf(words, at),
    target: address(TARGET, TARGET_REST),
    targetPort: targetPortOf(words, at),
  };
}
