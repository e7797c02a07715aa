/**
 * The fixed tc filters, which keep a device's frames away from the host's own stack. They are classic BPF, which needs
 * neither the bpf() call nor rights outside a user namespace. The numbers are those of linux/pkt_cls.h and pkt_sched.h.
 */
import { constants } from 'node:os';
import {
  attribute,
  attributesIn,
  CREATE,
  list,
  numberOf,
  perform,
  REPLACE,
  Refusal,
  text,
  textIn,
  uint8,
  uint16,
  uint32,
  unlessRefused,
} from './netlink.ts';

export interface FilterPlace {
  readonly priority: number;
  readonly handle: number;
}

/** The flow cache comes first. Whatever it lets by meets the last filter. */
export const CACHE_FILTER = { priority: 1, handle: 1 } as const;
const LAST_FILTER = { priority: 2, handle: 1 } as const;
const MARKED_FILTER = { priority: 9, handle: 1 } as const;

/** Of the HTB that holds the lanes. It is unusual, so that no one else's qdisc is taken for it. */
const LANES_MAJOR = 0xe1a0;
export const LANES_HANDLE = `${LANES_MAJOR.toString(16)}:`;

const [NEW_QDISC, DELETE_QDISC, GET_QDISC, NEW_FILTER, DELETE_FILTER] = [36, 37, 38, 44, 45];
const HEADER_BYTES = 20;
const [KIND, OPTIONS] = [1, 2];
/** The qdisc that holds a device's filters, and its two hooks. */
const CLSACT = { handle: 0xffff0000, parent: 0xfffffff1 };
const ROOT = 0xffffffff;
const [INGRESS, EGRESS] = [0xfffffff2, 0xfffffff3];
/** ETH_P_ALL, in the network's order. */
const ALL_PROTOCOLS = 0x0300;
const BPF = { actions: 1, length: 4, steps: 5, flags: 8 };
const RETURNS_VERDICT = attribute(BPF.flags, uint32(1));
const [MIRRED_SETTINGS, EGRESS_REDIRECT] = [2, 1];

const [PASS, DROP, STOLEN] = [0, 2, 4];
const [NO_MATCH, MATCH] = [0, 0xffffffff];
const [LOAD_WORD, LOAD_HALF, IF_EQUAL, IF_ABOVE, ANSWER] = [32, 40, 21, 37, 6];
/** SKF_AD_OFF + SKF_AD_MARK: where a load finds the packet's mark. */
export const MARK = 0xfffff014;

/** An operation, how many to skip if true and if false, and an operand. */
type Step = readonly [number, number, number, number];

const answer = (value: number): Step => [ANSWER, 0, 0, value];

/** A struct tcmsg. A filter's `info` is its priority and protocol. */
function header(device: string, handle: number, parent: number, info = 0): Uint8Array {
  return uint32(0, numberOf(device), handle, parent, info);
}

/** A filter's list of actions, of which the first and only one sends the packet on a device. */
function redirectTo(device: string): Uint8Array {
  const settings = attribute(MIRRED_SETTINGS, uint32(0, 0, STOLEN, 0, 0, EGRESS_REDIRECT, numberOf(device)));
  return attribute(BPF.actions, attribute(1, attribute(KIND, text('mirred')), attribute(OPTIONS, settings)));
}

/** Any filter that has the place already is swapped for it, with no gap. */
async function putFilter(device: string, hook: number, place: FilterPlace, steps: Step[], effect: Uint8Array) {
  const what = `put a filter on ${device}`;
  const clsact = [header(device, CLSACT.handle, CLSACT.parent), attribute(KIND, text('clsact'))];
  await perform({ what, type: NEW_QDISC, flags: CREATE | REPLACE, parts: clsact });
  const code = steps.flatMap(([operation, ifTrue, ifFalse, operand]) => [
    uint16(operation),
    uint8(ifTrue, ifFalse),
    uint32(operand),
  ]);
  const parts = [
    header(device, place.handle, hook, (place.priority << 16) | ALL_PROTOCOLS),
    attribute(KIND, text('bpf')),
    attribute(OPTIONS, attribute(BPF.length, uint16(steps.length)), attribute(BPF.steps, ...code), effect),
  ];
  await perform({ what, type: NEW_FILTER, flags: CREATE, parts });
}

async function deleteFilter(device: string, hook: number, { priority }: FilterPlace): Promise<void> {
  const parts = [header(device, 0, hook, priority << 16)];
  await perform({ what: `take a filter off ${device}`, type: DELETE_FILTER, parts });
}

/** It may be gone already, or its device may. */
function deleteQdisc(device: string, { handle, parent }: typeof CLSACT): Promise<void> {
  const remove = async () =>
    perform({ what: `take a qdisc off ${device}`, type: DELETE_QDISC, parts: [header(device, handle, parent)] });
  return unlessRefused(remove());
}

export function dropIngress(device: string): Promise<void> {
  return putFilter(device, INGRESS, LAST_FILTER, [answer(DROP)], RETURNS_VERDICT);
}

/** A bridge hands frames for 01:80:c2:00:00:01 to 0f up to the host, whatever they carry, so those are dropped. */
export function passToBridge(device: string): Promise<void> {
  const steps: Step[] = [
    [LOAD_WORD, 0, 0, 0],
    [IF_EQUAL, 0, 4, 0x0180c200],
    [LOAD_HALF, 0, 0, 4],
    [IF_EQUAL, 2, 0, 0],
    [IF_ABOVE, 1, 0, 0x0f],
    answer(DROP),
    answer(PASS),
  ];
  return putFilter(device, INGRESS, LAST_FILTER, steps, RETURNS_VERDICT);
}

export async function redirectIngress(device: string, to: string, place: FilterPlace = LAST_FILTER): Promise<void> {
  await putFilter(device, INGRESS, place, [answer(MATCH)], redirectTo(to));
}

/** What leaves the device with any mark but 0 goes by way of the other. */
export async function divertMarked(device: string, to: string): Promise<void> {
  const steps: Step[] = [[LOAD_WORD, 0, 0, MARK], [IF_EQUAL, 0, 1, 0], answer(NO_MATCH), answer(MATCH)];
  await putFilter(device, EGRESS, MARKED_FILTER, steps, redirectTo(to));
}

export function stopDivertingMarked(device: string): Promise<void> {
  return unlessRefused(deleteFilter(device, EGRESS, MARKED_FILTER));
}

/** There may be none. One that stays would go on forwarding, so any other refusal is an error. */
export function removeCacheFilter(device: string): Promise<void> {
  return deleteFilter(device, INGRESS, CACHE_FILTER).catch((error) => {
    if (!(error instanceof Refusal && error.errno === constants.errno.ENOENT)) throw error;
  });
}

export function removeFilters(device: string): Promise<void> {
  return deleteQdisc(device, CLSACT);
}

export function removeLanes(device: string): Promise<void> {
  return deleteQdisc(device, { handle: LANES_MAJOR << 16, parent: ROOT });
}

/** By number. A device loses its filters when it leaves the namespace, even if it returns under the same number. */
export async function filteredDevices(): Promise<Set<number>> {
  const rows = await list({ what: 'list the filters', type: GET_QDISC, parts: [new Uint8Array(HEADER_BYTES)] });
  const isClsact = (row: Buffer) => textIn(attributesIn(row, HEADER_BYTES).get(KIND) ?? Buffer.of()) === 'clsact';
  return new Set(rows.filter(isClsact).map((row) => row.readUInt32LE(4)));
}
