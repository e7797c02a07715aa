/** A serial port or a virtual console, before any shell is on it. Nothing here waits, for a key or a carrier. */
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { loadAddon } from './built.ts';

/** The functions of native/terminal.c. A failed system call throws. */
interface Addon {
  /** 1 while RI is on. `serialport` reports every other modem line, but not this one. */
  isRinging(descriptor: number): number;
  setDtr(descriptor: number, level: number): void;
  /** From now on each key can be read as it is typed, without an echo or any meaning of its own. */
  passKeys(descriptor: number): void;
  /** `size` is a `struct winsize`: rows, columns, and two more. */
  readWindowSize(descriptor: number, size: Uint16Array): void;
}

/** As much as the kernel keeps for a terminal. */
const TYPE_AHEAD_BYTES = 4096;

const addon = loadAddon<Addon>('terminal');

/** Devices go away, and many have no modem lines. */
function attempt<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

export class BareTerminal {
  readonly device: string;
  private readonly descriptor: number;

  /** Nothing if the machine lacks it. */
  static open(device: string): BareTerminal | undefined {
    const descriptor = attempt(() => openSync(device, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOCTTY));
    return descriptor === undefined ? undefined : new BareTerminal(device, descriptor);
  }

  private constructor(device: string, descriptor: number) {
    this.device = device;
    this.descriptor = descriptor;
    attempt(() => addon.passKeys(descriptor));
  }

  /** What was typed since the last call. */
  takeKeys(): string {
    const bytes = Buffer.alloc(TYPE_AHEAD_BYTES);
    return bytes.toString('latin1', 0, attempt(() => readSync(this.descriptor, bytes)) ?? 0);
  }

  isRinging(): boolean {
    return attempt(() => addon.isRinging(this.descriptor)) === 1;
  }

  setDtr(isOn: boolean): void {
    attempt(() => addon.setDtr(this.descriptor, Number(isOn)));
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

/** 0 stands for "unknown", as on a serial port. */
export function windowSizeOf(descriptor: number): { columns: number; rows: number } {
  const size = new Uint16Array(4);
  attempt(() => addon.readWindowSize(descriptor, size));
  return { rows: size[0], columns: size[1] };
}
