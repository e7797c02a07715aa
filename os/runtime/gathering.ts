/**
 * Lets frames gather when they come thick and fast, as a NIC does with its interrupts. Waking the packet thread costs
 * as much as deciding several frames, and a thread that keeps up would be woken for every few.
 */

/** Slower traffic is never held up. */
const BUSY_FRAMES_A_MS = 32;
const GATHER_US = 150;

export class Gathering {
  private ms = 0;
  private framesThisMs = 0;
  private framesLastMs = 0;
  private isBehind = false;

  /** `isBehind`: a queue gave a whole batch, so it has more. */
  noteTurn(now: number, frames: number, isBehind: boolean): void {
    if (now !== this.ms) {
      this.framesLastMs = now === this.ms + 1 ? this.framesThisMs : 0;
      this.framesThisMs = 0;
      this.ms = now;
    }
    this.framesThisMs += frames;
    this.isBehind = isBehind;
  }

  /** How long to leave the queues alone before the next turn. */
  get microseconds(): number {
    return !this.isBehind && Math.max(this.framesThisMs, this.framesLastMs) >= BUSY_FRAMES_A_MS ? GATHER_US : 0;
  }
}
