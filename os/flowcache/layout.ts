/** The cache's maps as 32-bit words. drivers/bpf/layout.h is the other half. */
import { type FlowDescription, type Hop, MAX_BOND_MEMBERS, MEMO_WORDS } from '../engine/offload.ts';
import type { Mac } from '../wire/address.ts';

/** Raise it with any change to the maps, or to what the engine keeps in a memo. Another version is not taken over. */
export const LAYOUT_VERSION = 4;

export const MAX_FLOWS = 262144;
export const SLOT_WORDS = 8;
export const SLOTS_BYTES = MAX_FLOWS * SLOT_WORDS * 4;
/** 16 bits for each pair of slots. */
export const LANES_BYTES = MAX_FLOWS;

export interface Table {
  /** Returns false if the kernel has no room for it. */
  put(key: Uint32Array, value: Uint32Array): boolean;
  remove(key: Uint32Array): void;
  /** Each pair is good until the next is asked for. Entries may be removed meanwhile. */
  entries(keyWords: number, valueWords: number): Iterable<readonly [key: Uint32Array, value: Uint32Array]>;
}

export interface SharedArray {
  readonly memory: ArrayBuffer;
  /** Memory is shared with the kernel only up to the furthest byte asked for. */
  reach(end: number): void;
}

export interface CacheMaps {
  readonly flows: Table;
  readonly hops: Table;
  readonly slots: SharedArray;
  readonly lanes: SharedArray;
}

const PPPOE_AND_MAC_HIGH = 0;
const MAC_LOW = 1;
const VLANS = 2;
const KIND = 3;
const PORTS = 4;
const SOURCE = 5;
const TARGET = 9;
export const KEY_WORDS = 13;

const SLOT = 0;
const TO = 1;
const HOP = 2;
const NEW_SOURCE = 3;
const NEW_TARGET = 4;
const NEW_PORTS = 5;
const MEMO = 6;
export const FLOW_WORDS = MEMO + MEMO_WORDS;

const HOP_SIDE = 0;
const HOP_MEMBERS = 1;
const HOP_MEMO = 3;
const HOP_SOURCE = 5;
const HOP_TARGETS = 7;
export const HOP_WORDS = HOP_TARGETS + 2 * MAX_BOND_MEMBERS;

const TAG_PRESENT = 0x8000;
const VLAN_ID = 0x0fff;
const WORD = 2 ** 32;
const ICMP = 1;
const ICMPV6 = 58;

export function putMac(words: Uint32Array, at: number, mac: Mac): void {
  words[at] = mac / WORD;
  words[at + 1] = mac;
}

function macAt(words: Uint32Array, at: number): Mac {
  return (words[at] & 0xffff) * WORD + words[at + 1];
}

export function targetMacOf(keys: Uint32Array, start: number): Mac {
  return macAt(keys, start + PPPOE_AND_MAC_HIGH);
}

export function slotOf(value: Uint32Array): number {
  return value[SLOT];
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
  key.set(flow.source, SOURCE);
  key.set(flow.target, TARGET);
}

export function encodeFlow(flow: FlowDescription, slot: number, value: Uint32Array): void {
  value[SLOT] = slot;
  value[TO] = flow.to;
  value[HOP] = flow.hop;
  value[NEW_SOURCE] = flow.newSource;
  value[NEW_TARGET] = flow.newTarget;
  value[NEW_PORTS] = (flow.newSourcePort << 16) | flow.newTargetPort;
  value.set(flow.memo, MEMO);
}

/** Fills in all but `idleMs`, which is in the slot. */
export function decodeFlow(key: Uint32Array, value: Uint32Array, flow: FlowDescription): void {
  const [outer, inner] = [key[VLANS] >>> 16, key[VLANS] & 0xffff];
  flow.isReply = value[SLOT] % 2 === 1;
  flow.from = key[KIND] >>> 24;
  flow.targetMac = targetMacOf(key, 0);
  flow.vlanCount = Number(outer !== 0) + Number(inner !== 0);
  flow.outerVlan = outer & VLAN_ID;
  flow.innerVlan = inner & VLAN_ID;
  flow.pppoe = key[PPPOE_AND_MAC_HIGH] >>> 16;
  flow.family = ((key[KIND] >>> 16) & 0xff) === 4 ? 4 : 6;
  flow.protocol = (key[KIND] >>> 8) & 0xff;
  flow.source.set(key.subarray(SOURCE, TARGET));
  flow.target.set(key.subarray(TARGET, KEY_WORDS));
  flow.sourcePort = key[PORTS] >>> 16;
  flow.targetPort = key[PORTS] & 0xffff;
  flow.to = value[TO];
  flow.hop = value[HOP];
  flow.newSource = value[NEW_SOURCE];
  flow.newTarget = value[NEW_TARGET];
  flow.newSourcePort = value[NEW_PORTS] >>> 16;
  flow.newTargetPort = value[NEW_PORTS] & 0xffff;
  flow.memo.set(value.subarray(MEMO));
}

export function encodeHop({ side, sourceMac, targetMacs, memo }: Hop): Uint32Array {
  const value = new Uint32Array(HOP_WORDS);
  value[HOP_SIDE] = side;
  value[HOP_MEMBERS] = targetMacs.length;
  value.set(memo, HOP_MEMO);
  putMac(value, HOP_SOURCE, sourceMac);
  for (const [member, mac] of targetMacs.entries()) putMac(value, HOP_TARGETS + 2 * member, mac);
  return value;
}

export function decodeHop(value: Uint32Array): Hop {
  return {
    side: value[HOP_SIDE],
    sourceMac: macAt(value, HOP_SOURCE),
    targetMacs: Array.from({ length: value[HOP_MEMBERS] }, (_, member) => macAt(value, HOP_TARGETS + 2 * member)),
    memo: [value[HOP_MEMO], value[HOP_MEMO + 1]],
  };
}
