/** Lines for `tc` that bring a device's HTB into line with a plan, and leave alone the queues that stay. */
import { dataMarkOf, MASTER_NUMBER, tagOf } from '../../os/engine/lane-rules.ts';
import { LANES_HANDLE } from './devices.ts';
import { type LaneClass, TOP } from './lane-classes.ts';

/** Ethernet's header and two tags. */
const LINK_BYTES = 22;
/** How long a full queue takes to drain. */
const QUEUE_SECONDS = 0.016;
const LEAST_QUEUE_FRAMES = 6;
const MOST_QUEUE_BYTES = 2_000_000;
/** What a class may make up for after the kernel has woken late. */
const BURST_SECONDS = 0.01;
const MOST_BURST_BYTES = 16_000_000;
/** Merged segments that would take longer than this to send are cut apart. */
const LUMP_SECONDS = 0.001;
const MOST_LUMP_BYTES = 80_000;
/** Below this, the time for one burst overflows the kernel's 32 bits. */
const LEAST_RATE = 1000;

/** By a class's number, its parent's. */
export type Tree = ReadonlyMap<number, number>;

const hex = (id: number): string => id.toString(16);
const classId = (id: number): string => `${LANES_HANDLE}${id === TOP ? '' : hex(id)}`;

function bytesIn(seconds: number, rate: number, least: number, most: number): number {
  return Math.round(Math.max(least, Math.min(most, (rate / 8) * seconds)));
}

/** A leaf's queue has the leaf's number. */
export function queueHandle(id: number): string {
  return `${hex(id)}:`;
}

/** Reads `tc class show`, which has no JSON in iproute2 6.1. */
export function parseTree(text: string): Tree {
  const rows = text.matchAll(new RegExp(`^class htb ${LANES_HANDLE}(\\w+) (?:root|parent \\w+:(\\w+))`, 'gm'));
  return new Map([...rows].map(([, id, parent]) => [Number.parseInt(id, 16), Number.parseInt(parent ?? '0', 16)]));
}

/** The filter is classic BPF, which makes a class of the mark. Mark 0 names the HTB itself, and so passes every queue. */
export function rootLines(device: string): string[] {
  const fallback = dataMarkOf(tagOf({ name: '', number: MASTER_NUMBER }));
  const [loadMark, or, answer] = [
    '32 0 0 4294963220',
    `68 0 0 ${Number.parseInt(LANES_HANDLE, 16) * 0x10000}`,
    '22 0 0 0',
  ];
  return [
    `qdisc replace dev ${device} root handle ${LANES_HANDLE} htb default ${hex(fallback)} direct_qlen 1000`,
    `filter replace dev ${device} parent ${LANES_HANDLE} protocol all pref 1 handle 1 bpf bytecode "3,${loadMark},${or},${answer}"`,
  ];
}

/** HTB cannot move a class, so one whose line of parents changes must go too. Children come first. */
export function staleClasses(tree: Tree, plan: readonly LaneClass[]): number[] {
  const kept = new Set([TOP]);
  for (const { id, parent } of plan) if (kept.has(parent) && tree.get(id) === parent) kept.add(id);
  const depthOf = (id: number): number => (id === TOP ? 0 : 1 + depthOf(tree.get(id) ?? TOP));
  return [...tree.keys()].filter((id) => !kept.has(id)).sort((a, b) => depthOf(b) - depthOf(a));
}

export function removalLine(device: string, id: number): string {
  return `class delete dev ${device} classid ${classId(id)}`;
}

function queueBytes(usualRate: number, frame: number): number {
  return bytesIn(QUEUE_SECONDS, usualRate, LEAST_QUEUE_FRAMES * frame, MOST_QUEUE_BYTES);
}

/** A leaf's TBF is too fast to limit anything. It is there to cut merged segments apart, and to bound the queue. */
export function classLines(device: string, mtu: number, { id, parent, rate, ceil, queue }: LaneClass): string[] {
  const frame = mtu + LINK_BYTES;
  const bucket = (bits: number, rateWord: string, burstWord: string): string =>
    `${rateWord} ${Math.max(LEAST_RATE, Math.floor(bits))}bit ${burstWord} ${bytesIn(BURST_SECONDS, bits, frame, MOST_BURST_BYTES)}`;
  const buckets = `${bucket(rate, 'rate', 'burst')} ${bucket(ceil, 'ceil', 'cburst')}`;
  const place = `dev ${device} parent ${classId(parent)} classid ${classId(id)}`;
  const line = `class replace ${place} htb ${buckets} quantum ${frame} prio ${queue?.isUrgent ? 0 : 1}`;
  if (!queue) return [line];
  const lump = bytesIn(LUMP_SECONDS, queue.usualRate, frame, MOST_LUMP_BYTES);
  const tbf = `tbf rate 8tbit burst ${lump} limit ${queueBytes(queue.usualRate, frame)}`;
  return [line, `qdisc replace dev ${device} parent ${classId(id)} handle ${queueHandle(id)} ${tbf}`];
}

/** Takes the place of a leaf's plain queue where the kernel has it. The target must allow for one frame (RFC 8290 section 5.2.2). */
export function fairQueueLines(device: string, mtu: number, { id, queue }: LaneClass): string[] {
  if (!queue || queue.isUrgent) return [];
  const frame = mtu + LINK_BYTES;
  const targetMs = Math.max(5, Math.ceil((1.5 * frame * 8000) / Math.max(LEAST_RATE, queue.usualRate)));
  const packets = Math.max(64, Math.ceil((4 * queueBytes(queue.usualRate, frame)) / frame));
  const settings = `limit ${packets} target ${targetMs}ms interval ${95 + targetMs}ms`;
  return [`qdisc replace dev ${device} parent ${queueHandle(id)}1 fq_codel ${settings}`];
}
