/** The machine's own clocks. Only for the image, where the machine is all Ashlar's. */
import { closeSync, openSync } from 'node:fs';
import { loadAddon } from './built.ts';

/** The functions of native/clock.c. A failed system call throws. */
interface Addon {
  /** In milliseconds since 1970. */
  setSystemClock(time: number): void;
  /** In UTC, as the kernel reads it at boot. */
  copyToHardwareClock(descriptor: number): void;
}

/** Returns which clocks took the time. Some boards have no hardware clock. */
export function setMachineClock(time: number): 'none' | 'system' | 'both' {
  let reached: 'none' | 'system' = 'none';
  let descriptor: number | undefined;
  try {
    const addon = loadAddon<Addon>('clock');
    addon.setSystemClock(Math.round(time));
    reached = 'system';
    descriptor = openSync('/dev/rtc0', 'r');
    addon.copyToHardwareClock(descriptor);
    return 'both';
  } catch {
    return reached;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
