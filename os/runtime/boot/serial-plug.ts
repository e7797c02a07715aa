/** The reset plug: a wire from DTR to RI, pins 4 and 9 of the serial port. */

export interface ModemLines {
  setDtr(isOn: boolean): void;
  isRinging(): boolean;
}

/** Time for a USB adapter to report its lines. */
export const SETTLE_MS = 100;
/** It takes a second, and is uneven so that no ringing modem or hum on an open pin keeps step with it. */
const PATTERN = [false, true, false, false, true, true, true, false, true, false];

/** Opening the port has raised DTR, so without a plug this takes no time, and leaves the lines alone. */
export async function hasResetPlug(lines: ModemLines, pause: (ms: number) => Promise<void>): Promise<boolean> {
  if (!lines.isRinging()) return false;
  try {
    for (const level of PATTERN) {
      lines.setDtr(level);
      await pause(SETTLE_MS);
      if (lines.isRinging() !== level) return false;
    }
    return true;
  } finally {
    lines.setDtr(true);
  }
}
