/** A service's word to systemd, by the protocol of sd_notify(3) and sd_watchdog_enabled(3). */
import { loadAddon } from './built.ts';

/** The function of native/notify.c. It never blocks, and a failed system call throws. */
interface Addon {
  /** An abstract socket's path starts with a zero. */
  sendDatagram(path: Buffer, message: Buffer): void;
}

/** Does nothing unless systemd listens. */
export function notifySystemd(state: 'READY=1' | 'WATCHDOG=1'): void {
  const socket = process.env.NOTIFY_SOCKET;
  if (socket) loadAddon<Addon>('notify').sendDatagram(Buffer.from(socket.replace(/^@/, '\0')), Buffer.from(state));
}

/** How long systemd waits for each `WATCHDOG=1` from this process, if it does. */
export function systemdWatchdogMs(): number | undefined {
  const { WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
  const ms = Number(WATCHDOG_USEC) / 1000;
  return ms > 0 && Number(WATCHDOG_PID) === process.pid ? ms : undefined;
}
