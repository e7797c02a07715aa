/** Frames between the packet sockets and the engine, in batches and, where possible, without a copy. */

import { isTunnel, rowOf, SELF, type Side } from '../../os/engine/rules.ts';
import { isTag } from '../../os/wire/read.ts';
import { FrameRing } from './frame-ring.ts';
import { ROW_WORDS, sockets } from './sockets.ts';
import type { TunnelSwitch } from './tunnel-ports.ts';

export const BATCH_FRAMES = 64;
/** What each side may have waiting for the engine, as the kernel counts it: about 10,000 short frames. */
export const QUEUE_BYTES = 8 << 20;
/** The kernel charges more than this for the shortest frame, and a ring holds no more. */
export const MAX_QUEUE_FRAMES = QUEUE_BYTES / 512;

/** Room for the longest frame that a veth carries. Not a multiple of 4096, so headers spread over the CPU's cache. */
const STRIDE = 65536 + 192;
const COPIES_START = BATCH_FRAMES * STRIDE;
const COPIES_BYTES = 2 * STRIDE;
const OUTBOX_FRAMES = 128;
const ETHERNET_BYTES = 14;
const TAG_BYTES = 4;

/** Where a side's frames leave. Devices are given by number, and 0 is none. */
export interface Exit {
  readonly device: number;
  readonly mtu: number;
  /** A packet socket allows one 802.1Q tag on top of the MTU, and no other. This device leads to the same NIC. */
  readonly detour: number;
}

class Outbox {
  readonly table = new Uint32Array(OUTBOX_FRAMES * ROW_WORDS);
  readonly marks = new Uint32Array(OUTBOX_FRAMES);
  count = 0;
  exit: Exit = { device: 0, mtu: 0, detour: 0 };
}

function deviceFor(exit: Exit, bytes: Buffer, start: number, length: number): number {
  const excess = length - ETHERNET_BYTES - exit.mtu;
  if (excess <= 0) return exit.device;
  let tags = 0;
  while (tags < 2 && isTag(bytes.readUInt16BE(start + 12 + tags * TAG_BYTES))) tags++;
  return excess <= tags * TAG_BYTES ? exit.detour : 0;
}

export class FrameQueues {
  /** Pages that no frame has reached cost no memory. */
  readonly buffer = Buffer.alloc(COPIES_START + COPIES_BYTES);
  /** The start, length and mark of each frame of the last `receive`. */
  readonly received = new Uint32Array(BATCH_FRAMES * ROW_WORDS);
  /** Frames that were too long for their exit, or found it down or full. */
  unsent = 0;
  /** Absent until there is a tunnel. */
  tunnels: TunnelSwitch | undefined;
  /** By side. */
  readonly rings: (FrameRing | undefined)[] = [];
  private readonly descriptors: readonly number[];
  /** A bit for each side whose socket may still hold frames from before its ring. */
  private leftovers = 0;
  private readonly outboxes: readonly Outbox[];
  private copiesEnd = COPIES_START;

  /** One bound packet socket for each side. */
  constructor(descriptors: readonly number[]) {
    this.descriptors = descriptors;
    this.outboxes = descriptors.map(() => new Outbox());
  }

  /** Throws if the kernel or this build has no rings to offer. The side then goes on with its socket. */
  useRing(side: Side): void {
    this.rings[side] = new FrameRing(this.descriptors[side]);
    this.leftovers |= 1 << side;
  }

  close(): void {
    for (const ring of this.rings) ring?.close();
  }

  /** By side, a descriptor that can be read while frames wait. */
  get watched(): number[] {
    return this.descriptors.map((socket, side) => this.rings[side]?.descriptor ?? socket);
  }

  /** Frames from before a ring took over wait in a socket that is no longer watched. */
  get hasLeftovers(): boolean {
    return this.leftovers !== 0;
  }

  /** `ready` has a bit for each of `watched` that can be read. */
  mayHaveFrames(side: Side, ready: number): boolean {
    return ((ready | this.leftovers) & (1 << side)) !== 0;
  }

  setExit(side: Side, exit: Exit): void {
    this.outboxes[side].exit = exit;
  }

  /** Overwrites the last batch, so `flush` comes first. */
  receive(side: Side): number {
    const ring = this.rings[side];
    if (!ring || this.leftovers & (1 << side)) {
      const frames = sockets.receiveFrames(this.descriptors[side], this.buffer, STRIDE, this.received);
      if (frames > 0 || !ring) return frames;
      this.leftovers &= ~(1 << side);
    }
    return ring.receive(this.buffer, this.received);
  }

  send(side: Side, bytes: Buffer, start: number, length: number, mark: number): void {
    const outbox = this.outboxes[rowOf(side)];
    const ofTunnels = side >= SELF ? this.tunnels?.deviceFor(side, bytes, start) : undefined;
    const device = ofTunnels ?? deviceFor(outbox.exit, bytes, start, length);
    const header = isTunnel(side) ? ETHERNET_BYTES : 0;
    if (device === 0) {
      this.unsent++;
      return;
    }
    if (outbox.count === OUTBOX_FRAMES) this.flush();
    const place = bytes === this.buffer ? start : this.keepCopy(bytes, start, length);
    outbox.marks[outbox.count] = mark;
    const row = outbox.count++ * ROW_WORDS;
    outbox.table[row] = place + header;
    outbox.table[row + 1] = length - header;
    outbox.table[row + 2] = device;
  }

  flush(): void {
    for (let side = 0; side < this.outboxes.length; side++) {
      const outbox = this.outboxes[side];
      if (outbox.count === 0) continue;
      this.unsent += sockets.sendFrames(this.descriptors[side], this.buffer, outbox.table, outbox.count, outbox.marks);
      outbox.count = 0;
    }
    this.copiesEnd = COPIES_START;
  }

  /** How many frames found the side's queue full since the last call. */
  takeOverflow(side: Side): number {
    return (sockets.takeQueueDrops(this.descriptors[side]) >>> 0) + (this.rings[side]?.takeDrops() ?? 0);
  }

  private keepCopy(bytes: Buffer, start: number, length: number): number {
    if (this.copiesEnd + length > this.buffer.length) this.flush();
    const place = this.copiesEnd;
    this.copiesEnd += bytes.copy(this.buffer, place, start, start + length);
    return place;
  }
}
