/** Lines for `tc` that bring a device's HTB into line with a plan, and leave alone the queues that stay. */
import { dataMarkOf, MASTER_NUMBER, tagOf } from '../../os/engine/lane-rules.ts';
import { type LaneClass, TOP } from './lane-classes.ts';
import { LANES_HANDLE, MARK } from './tc-filters.ts';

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
/** From this rate on none are cut, as even 64 kB take about 5 ms. */
const UNCUT_RATE = 100e6;
/** Below this, the time for one burst overflows the kernel's 32 bits. */
const LEAST_RATE = 1000;

/** An instruction of classic BPF. */
const LOAD_MARK = `32 0 0 ${MARK}`;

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
  const program = `3,${LOAD_MARK},68 0 0 ${Number.parseInt(LANES_HANDLE, 16) * 0x10000},22 0 0 0`;
  return [
    `qdisc replace dev ${device} root handle ${LANES_HANDLE} htb default ${hex(fallback)} direct_qlen 1000`,
    `filter replace dev ${device} parent ${LANES_HANDLE} protocol all pref 1 handle 1 bpf bytecode "${program}"`,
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

export function classLine(device: string, mtu: number, { id, parent, rate, ceil, queue }: LaneClass): string {
  const frame = mtu + LINK_BYTES;
  const bits = (speed: number): string => `${Math.max(LEAST_RATE, Math.floor(speed))}bit`;
  const burst = (speed: number): number => bytesIn(BURST_SECONDS, speed, frame, MOST_BURST_BYTES);
  const buckets = `rate ${bits(rate)} burst ${burst(rate)} ceil ${bits(ceil)} cburst ${burst(ceil)}`;
  const place = `dev ${device} parent ${classId(parent)} classid ${classId(id)}`;
  return `class replace ${place} htb ${buckets} quantum ${frame} prio ${queue?.isUrgent ? 0 : 1}`;
}

/** The target must allow for one frame's time (RFC 8290 section 5.2.2). */
function fairQueue(rate: number, frame: number, bytes: number): string {
  const targetMs = Math.max(5, Math.ceil((1.5 * frame * 8000) / rate));
  const packets = Math.max(64, Math.ceil((4 * bytes) / frame));
  return `fq_codel limit ${packets} target ${targetMs}ms interval ${95 + targetMs}ms`;
}

export interface LeafQueue {
  /** Of the qdisc that has the leaf's handle. */
  readonly kind: string;
  readonly lines: readonly string[];
}

/** A slow leaf has a TBF that is too fast to limit anything. It is there to cut merged segments apart. */
export function leafQueue(device: string, mtu: number, id: number, rate: number, isFair: boolean): LeafQueue {
  const frame = mtu + LINK_BYTES;
  const bytes = bytesIn(QUEUE_SECONDS, rate, LEAST_QUEUE_FRAMES * frame, MOST_QUEUE_BYTES);
  const queue = isFair ? fairQueue(rate, frame, bytes) : `bfifo limit ${bytes}`;
  const onLeaf = `qdisc replace dev ${device} parent ${classId(id)} handle ${queueHandle(id)}`;
  if (rate >= UNCUT_RATE) return { kind: isFair ? 'fq_codel' : 'bfifo', lines: [`${onLeaf} ${queue}`] };
  const tbf = `${onLeaf} tbf rate 8tbit burst ${bytesIn(LUMP_SECONDS, rate, frame, bytes)} limit ${bytes}`;
  const inner = `qdisc replace dev ${device} parent ${queueHandle(id)}1 ${queue}`;
  return { kind: 'tbf', lines: isFair ? [tbf, inner] : [tbf] };
}
