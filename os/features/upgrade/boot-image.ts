/** The bootable image that the daemon runs from, as its init describes it. */
import type { Slot } from './slot.ts';

export interface BootImage {
  readonly running: Slot;
  readonly idle: Slot;
  /** Where the FAT partition is mounted. */
  readonly bootFolder?: string;
  /** The builder's Ed25519 key, as PEM. */
  publicKey(): string;
  /** What is wrong with the state partition. Then the state folder is in memory, and is lost with the power. */
  readonly stateFault?: string;
  /** Returns which of the machine's clocks took the time: the system's alone, or the hardware's too. */
  setClock(time: number): 'none' | 'system' | 'both';
  /** The trial is over, so a crash no longer brings the other slot back. */
  endTrial(): void;
  /** The init stops the daemon cleanly, and restarts the machine. */
  reboot(): void;
}
