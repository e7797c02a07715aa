/** Single frames to and from one NIC, beside the engine. While it is open, the kernel copies every frame to it. */
import { closeSync } from 'node:fs';
import { ROW_WORDS, sockets } from './sockets.ts';

const QUEUE_BYTES = 128 << 10;
const MOST_FRAMES = 64;
/** Longer frames are cut short. */
const STRIDE = 128;

export class WireTap {
  readonly ifindex: number;
  private readonly descriptor = sockets.openPacketSocket(QUEUE_BYTES);

  /** Throws if the NIC has gone. */
  constructor(ifindex: number) {
    this.ifindex = ifindex;
    try {
      sockets.bindPacketSocket(this.descriptor, ifindex);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The starts of frames that have come in since the last call. */
  receive(): Buffer[] {
    const [buffer, table] = [Buffer.alloc(MOST_FRAMES * STRIDE), new Uint32Array(MOST_FRAMES * ROW_WORDS)];
    return Array.from({ length: sockets.receiveFrames(this.descriptor, buffer, STRIDE, table) }, (_, row) => {
      const [start, length] = table.subarray(row * ROW_WORDS);
      return buffer.subarray(start, start + length);
    });
  }

  send(frame: Buffer): void {
    sockets.sendFrames(this.descriptor, frame, Uint32Array.of(0, frame.length, this.ifindex), 1, Uint32Array.of(0));
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
