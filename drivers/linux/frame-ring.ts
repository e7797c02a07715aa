/** A packet socket's frames, passed through shared memory by drivers/bpf/ring-writer.h. It needs what the cache needs. */
import { closeSync } from 'node:fs';
import { loadBpf } from './bpf.ts';
import { builtFile } from './built.ts';
import { sockets } from './sockets.ts';

const PAGE_BYTES = 4096;

export class FrameRing {
  /** It can be read while the ring has frames. */
  readonly descriptor: number;
  readonly ledgerDescriptor: number;
  private readonly memory: Uint8Array;
  private readonly ledger: Uint32Array;
  private lostBefore = 0;

  /** What the socket has already queued stays there. */
  constructor(socket: number) {
    const bpf = loadBpf();
    const loaded = bpf.load(builtFile('frame-ring.bpf.o'), {});
    this.descriptor = loaded.ashlar_ring;
    this.ledgerDescriptor = loaded.ashlar_ledger;
    try {
      this.memory = new Uint8Array(sockets.mapRing(this.descriptor));
      this.ledger = new Uint32Array(bpf.reserveMemory(PAGE_BYTES));
      bpf.shareMemory(new Uint8Array(this.ledger.buffer), loaded.ashlar_ledger);
      sockets.attachFilter(socket, loaded.ashlar_queue);
    } catch (error) {
      this.close();
      throw error;
    } finally {
      closeSync(loaded.ashlar_queue);
    }
  }

  receive(buffer: Buffer, table: Uint32Array): number {
    return sockets.receiveFromRing(this.memory, buffer, table);
  }

  /** How many frames were refused room since the last call. */
  takeDrops(): number {
    const drops = (this.ledger[0] - this.lostBefore) >>> 0;
    this.lostBefore = (this.lostBefore + drops) >>> 0;
    return drops;
  }

  close(): void {
    closeSync(this.descriptor);
    closeSync(this.ledgerDescriptor);
  }
}
