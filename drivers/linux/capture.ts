/** Copies of the frames that cross some NICs. They are taken before the flow cache and after it, so none is left out. */
import { closeSync } from 'node:fs';
import { loadAddon } from './built.ts';
import { sockets } from './sockets.ts';

interface CaptureAddon {
  openCapture(ifindex: number, queueBytes: number): number;
  /** Never blocks. Fills in `details` as native/capture.c lays them out. Returns the bytes copied, or 0 for no frame. */
  receiveCaptured(socket: number, buffer: Buffer, details: Uint32Array): number;
}

const QUEUE_BYTES = 8 << 20;
/** Merged segments, with their Ethernet header and a tag. */
const LONGEST_FRAME = 65_536 + 18;
const MACS_BYTES = 12;
const TAG_BYTES = 4;

export class NicCapture {
  readonly #addon = loadAddon<CaptureAddon>('capture');
  readonly #descriptors = new Map<string, number>();
  readonly #buffer = Buffer.alloc(LONGEST_FRAME);
  readonly #details = new Uint32Array(5);

  constructor(nics: readonly { readonly name: string; readonly ifindex: number }[]) {
    try {
      for (const { name, ifindex } of nics) this.#descriptors.set(name, this.#addon.openCapture(ifindex, QUEUE_BYTES));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  take(limit: number) {
    const frames = [];
    for (const [port, descriptor] of this.#descriptors) {
      for (let taken = 0; taken < limit; taken++) {
        const length = this.#addon.receiveCaptured(descriptor, this.#buffer, this.#details);
        if (length === 0) break;
        frames.push(this.#frameOf(port, length));
      }
    }
    return frames.sort((a, b) => a.machineTimeUs - b.machineTimeUs);
  }

  takeMissed(): number {
    return [...this.#descriptors.values()].reduce((sum, descriptor) => sum + sockets.takeQueueDrops(descriptor), 0);
  }

  close(): void {
    for (const descriptor of this.#descriptors.values()) closeSync(descriptor);
    this.#descriptors.clear();
  }

  #frameOf(port: string, length: number) {
    const [wireLength, isOutgoing, seconds, microseconds, tag] = this.#details;
    const tagBytes = Buffer.alloc(tag === 0 ? 0 : TAG_BYTES);
    if (tag !== 0) tagBytes.writeUInt32BE(tag);
    const copied = this.#buffer.subarray(0, length);
    return {
      port,
      isOutgoing: isOutgoing === 1,
      machineTimeUs: seconds * 1e6 + microseconds,
      wireBytes: wireLength + tagBytes.length,
      bytes: Buffer.concat([copied.subarray(0, MACS_BYTES), tagBytes, copied.subarray(MACS_BYTES)]),
    };
  }
}
