/**
 * The cache's slots, as one stretch of the daemon's memory. In the kernel they are arrays of 1 MB, each made when it is
 * first needed, since an array takes all its memory at once.
 */
import { closeSync } from 'node:fs';
import { FLOWS_PER_PAGE, type SharedArray, SLOT_WORDS, SLOTS_BYTES } from '../../os/flowcache/layout.ts';
import type { Bpf } from './bpf.ts';

const PAIR_BYTES = 2 * SLOT_WORDS * 4;
const PAGE_BYTES = (FLOWS_PER_PAGE / 2) * PAIR_BYTES;
/** A new page reaches the programs a moment later, so it is made before its first flow. */
const AHEAD_BYTES = PAGE_BYTES / 2;
/** When memory is short, or every packet would ask for a page again. */
const RETRY_AFTER_MS = 1000;

export class FlowPages implements SharedArray {
  readonly memory: ArrayBuffer;
  private readonly bpf: Bpf;
  private readonly outer: number;
  private readonly now: () => number;
  private readonly pages: number[] = [];
  private retryAt = 0;

  /** `outer` is `ashlar_pages`, with any pages that an earlier daemon left. */
  constructor(bpf: Bpf, outer: number, now = () => performance.now()) {
    this.bpf = bpf;
    this.now = now;
    this.outer = outer;
    this.memory = bpf.reserveMemory(SLOTS_BYTES);
    this.addPage();
  }

  reach(end: number): boolean {
    try {
      const wanted = Math.min(end + AHEAD_BYTES, SLOTS_BYTES);
      while (this.pages.length * PAGE_BYTES < wanted && this.now() >= this.retryAt) this.addPage();
    } catch (error) {
      if (!(error instanceof Error && 'errno' in error)) throw error;
      this.retryAt = this.now() + RETRY_AFTER_MS;
    }
    return end <= this.pages.length * PAGE_BYTES;
  }

  close(): void {
    for (const page of this.pages) closeSync(page);
  }

  private addPage(): void {
    const { bpf, outer, pages } = this;
    const inherited = bpf.innerMap(outer, pages.length);
    const page = inherited >= 0 ? inherited : bpf.createArray(FLOWS_PER_PAGE / 2, PAIR_BYTES);
    try {
      bpf.shareMemory(new Uint8Array(this.memory, pages.length * PAGE_BYTES, PAGE_BYTES), page);
      if (inherited < 0) bpf.setInnerMap(outer, pages.length, page);
    } catch (error) {
      closeSync(page);
      throw error;
    }
    pages.push(page);
  }
}
