/** The functions of native/sockets.c. A failed system call throws an error with its `errno`. */
import { loadAddon } from './built.ts';

/** A batch is a table with three words for each frame: its start, its length, and its mark (in) or device (out). */
export const ROW_WORDS = 3;

interface Sockets {
  /** It receives nothing until it is bound. `queueBytes` bounds the kernel's memory for each direction. */
  openPacketSocket(queueBytes: number): number;
  bindPacketSocket(socket: number, ifindex: number): void;
  /** Never blocks. Frame N goes, with its VLAN tags, into the Nth `stride` bytes. Returns how many came. */
  receiveFrames(socket: number, buffer: Buffer, stride: number, table: Uint32Array): number;
  /** `program` is a loaded eBPF socket filter. */
  attachFilter(socket: number, program: number): void;
  /** `ring` is the ring buffer of drivers/bpf/frame-ring.c. */
  mapRing(ring: number): ArrayBuffer;
  /** As `receiveFrames`, from what `mapRing` gave. The frames lie close together, but each may need 64 kB. */
  receiveFromRing(memory: Uint8Array, buffer: Buffer, table: Uint32Array): number;
  /** Never blocks. Returns how many the kernel refused. */
  sendFrames(socket: number, buffer: Buffer, table: Uint32Array, count: number, marks: Uint32Array): number;
  /** How many frames found the queue full since the last call. */
  takeQueueDrops(socket: number): number;
  /** Blocks. Bit N of the result is set if descriptor N can be read. */
  waitForInput(descriptors: Int32Array, microseconds: number): number;
  /** A descriptor by which one thread wakes another. */
  openBell(): number;
  ringBell(bell: number): void;
  /** A descriptor that can be read whenever a device of this namespace changes. */
  openLinkEvents(): number;
  discardInput(descriptor: number): void;
  /** `command` is a structure of linux/ethtool.h, which the kernel may fill in. */
  ethtool(device: string, command: Uint32Array): void;
}

export const sockets = loadAddon<Sockets>('sockets');
