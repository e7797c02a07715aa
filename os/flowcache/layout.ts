/** The cache's maps as 32-bit words. drivers/bpf/layout.h is the other half. */
import { type FlowDescription, MEMO_WORDS } from '../engine/offload.ts';
import type { Mac } from '../wire/address.ts';
import { mix } from './hash.ts';

/** Raise it with any change to the maps, or to what the engine keeps in a memo. Another version is not taken over. */
export const LAYOUT_VERSION = 8;

export const MAX_FLOWS = 262144;
export const SLOT_WORDS = 32;
export const SLOTS_BYTES = MAX_FLOWS * SLOT_WORDS * 4;
export const FLOWS_PER_PAGE = 8192;
export const LARGE_PLACES = 2 * MAX_FLOWS;
export const SMALL_PLACES = 32768;
export const INDEX_BYTES = (LARGE_PLACES + SMALL_PLACES) * 4;
export const HOP_BYTES = 64;

export interface SharedArray {
  readonly memory: ArrayBuffer;
  /** Memory is shared with the kernel only up to the furthest byte asked for. Returns false if the kernel has none. */
  reach(end: number): boolean;
}

// A key. A slot starts with its short part, and has the rest of IPv6's addresses further on.
const PPPOE_AND_MAC_HIGH = 0;
const MAC_LOW = 1;
const VLANS = 2;
const KIND = 3;
const PORTS = 4;
const SOURCE = 5;
const TARGET = 6;
const SHORT_KEY_WORDS = 7;
const REST_WORDS = 3;
export const KEY_WORDS = SHORT_KEY_WORDS + 2 * REST_WORDS;

// What a slot says of its flow. slots.ts has the words that change with each packet.
const WAY = 7;
const SOURCE_REST = 16;
const TARGET_REST = 19;
const NEW_SOURCE = 22;
const NEW_TARGET = 23;
const NEW_PORTS = 24;
const MEMO = 25;

const TAG_PRESENT = 0x8000;
const VLAN_ID = 0x0fff;
const WORD = 2 ** 32;
const ICMP = 1;
const ICMPV6 = 58;

export function putMac(words: Uint32Array, at: number, mac: Mac): void {
  words[at] = mac / WORD;
  words[at + 1] = mac;
}

export function targetMacOf(slots: Uint32Array, slot: number): Mac {
  const start = slot * SLOT_WORDS;
  return (slots[start + PPPOE_AND_MAC_HIGH] & 0xffff) * WORD + slots[start + MAC_LOW];
}

function isIpv6Key(words: Uint32Array, start: number): boolean {
  return ((words[start + KIND] >>> 16) & 0xff) === 6;
}

export function encodeKey(flow: FlowDescription, key: Uint32Array): void {
  const outer = flow.vlanCount > 0 ? TAG_PRESENT | flow.outerVlan : 0;
  const inner = flow.vlanCount > 1 ? TAG_PRESENT | flow.innerVlan : 0;
  const isEchoReply = flow.isReply && flow.protocol === (flow.family === 4 ? ICMP : ICMPV6);
  key[PPPOE_AND_MAC_HIGH] = (flow.pppoe << 16) | (flow.targetMac / WORD);
  key[MAC_LOW] = flow.targetMac;
  key[VLANS] = (outer << 16) | inner;
  key[KIND] = (flow.from << 24) | (flow.family << 16) | (flow.protocol << 8) | Number(isEchoReply);
  key[PORTS] = (flow.sourcePort << 16) | flow.targetPort;
  key[SOURCE] = flow.source[0];
  key[TARGET] = flow.target[0];
  for (let i = 0; i < REST_WORDS; i++) {
    key[SHORT_KEY_WORDS + i] = flow.source[i + 1];
    key[SHORT_KEY_WORDS + REST_WORDS + i] = flow.target[i + 1];
  }
}

/** Where a word of the key is in a slot. */
function placeOf(word: number): number {
  return word < SHORT_KEY_WORDS ? word : SOURCE_REST + word - SHORT_KEY_WORDS;
}

export function hasKey(slots: Uint32Array, slot: number, key: Uint32Array): boolean {
  const start = slot * SLOT_WORDS;
  for (let word = 0; word < KEY_WORDS; word++) if (slots[start + placeOf(word)] !== key[word]) return false;
  return true;
}

export function hashOfSlot(slots: Uint32Array, slot: number, seed: number): number {
  const start = slot * SLOT_WORDS;
  const words = isIpv6Key(slots, start) ? KEY_WORDS : SHORT_KEY_WORDS;
  let hash = seed;
  for (let word = 0; word < words; word++) hash = mix(hash, slots[start + placeOf(word)]);
  return mix(hash, seed);
}

export function encodeFlow(flow: FlowDescription, key: Uint32Array, slots: Uint32Array, slot: number): void {
  const start = slot * SLOT_WORDS;
  for (let word = 0; word < KEY_WORDS; word++) slots[start + placeOf(word)] = key[word];
  slots[start + WAY] = (flow.to << 16) | flow.hop;
  slots[start + NEW_SOURCE] = flow.newSource;
  slots[start + NEW_TARGET] = flow.newTarget;
  slots[start + NEW_PORTS] = (flow.newSourcePort << 16) | flow.newTargetPort;
  for (let word = 0; word < MEMO_WORDS; word++) slots[start + MEMO + word] = flow.memo[word];
}

/** Fills in all but `idleMs` and `lane`. */
export function decodeFlow(slots: Uint32Array, slot: number, flow: FlowDescription): void {
  const start = slot * SLOT_WORDS;
  const [outer, inner] = [slots[start + VLANS] >>> 16, slots[start + VLANS] & 0xffff];
  flow.isReply = slot % 2 === 1;
  flow.from = slots[start + KIND] >>> 24;
  flow.targetMac = targetMacOf(slots, slot);
  flow.vlanCount = Number(outer !== 0) + Number(inner !== 0);
  flow.outerVlan = outer & VLAN_ID;
  flow.innerVlan = inner & VLAN_ID;
  flow.pppoe = slots[start + PPPOE_AND_MAC_HIGH] >>> 16;
  flow.family = isIpv6Key(slots, start) ? 6 : 4;
  flow.protocol = (slots[start + KIND] >>> 8) & 0xff;
  flow.source[0] = slots[start + SOURCE];
  flow.target[0] = slots[start + TARGET];
  for (let i = 0; i < REST_WORDS; i++) {
    flow.source[i + 1] = slots[start + SOURCE_REST + i];
    flow.target[i + 1] = slots[start + TARGET_REST + i];
  }
  flow.sourcePort = slots[start + PORTS] >>> 16;
  flow.targetPort = slots[start + PORTS] & 0xffff;
  flow.to = slots[start + WAY] >>> 16;
  flow.hop = slots[start + WAY] & 0xffff;
  flow.newSource = slots[start + NEW_SOURCE];
  flow.newTarget = slots[start + NEW_TARGET];
  flow.newSourcePort = slots[start + NEW_PORTS] >>> 16;
  flow.newTargetPort = slots[start + NEW_PORTS] & 0xffff;
  for (let word = 0; word < MEMO_WORDS; word++) flow.memo[word] = slots[start + MEMO + word];
}
