/** The functions of native/bpf.c. A failed call throws an error with its `errno`. */
import { loadAddon } from './built.ts';

/** By the name of the map or program. The caller closes them. */
export type BpfDescriptors = Readonly<Record<string, number>>;

export interface Bpf {
  /** Loads an object into the kernel. The maps in `reuse` are used in place of new ones. */
  load(path: string, reuse: BpfDescriptors): BpfDescriptors;
  /** Puts the program on the device's ingress, in one step in place of any that is there. It outlives the process. */
  attach(ifindex: number, priority: number, handle: number, program: number): void;
  /** The maps of the program that is attached there, if any. */
  attachedMaps(ifindex: number, priority: number, handle: number): BpfDescriptors;
  /** These two return 0, or minus the error's number. The arrays must be as long as the map's keys and values. */
  put(map: number, key: Uint32Array, value: Uint32Array): number;
  erase(map: number, key: Uint32Array): number;
  /** Reads a hash map's entries from `cursor`, which starts at 0, and moves it on. Returns how many. */
  readBatch(map: number, cursor: Uint32Array, keys: Uint32Array, values: Uint32Array): number;
  /** A new array that can be shared. */
  createArray(entries: number, valueBytes: number): number;
  /** The map at this index of an array of maps, or -1. The caller closes it. */
  innerMap(outer: number, index: number): number;
  /** Puts it there soon, from another thread: the kernel makes the caller wait some 20 ms for running programs. */
  setInnerMap(outer: number, index: number, inner: number): void;
  reserveMemory(bytes: number): ArrayBuffer;
  /** Makes whole pages of reserved memory a window on an array map. */
  shareMemory(part: Uint8Array, map: number): void;
}

/** Only now is libbpf needed. */
export function loadBpf(): Bpf {
  return loadAddon<Bpf>('bpf');
}
