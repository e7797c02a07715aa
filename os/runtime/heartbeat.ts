/** Tells whatever started the daemon that it is well, so that one which is stopped whole gets replaced. */
import { notifySystemd, systemdWatchdogMs } from '../../drivers/linux/systemd.ts';
import type { Dataplane } from '../features/dataplane.ts';

const BEAT_MS = 5000;

/** Calls `beat` now and from then on, each time once the packet thread has answered. Returns a function that ends this. */
export function beatWhileForwarding(dataplane: Dataplane, beat: () => void, everyMs = BEAT_MS): () => void {
  const ask = () => dataplane.status().then(beat, () => {});
  void ask();
  const timer = setInterval(ask, everyMs).unref();
  return () => clearInterval(timer);
}

/** For a daemon that has just started. Returns a function to call when it stops. */
export function reportToSystemd(dataplane: Dataplane, tell: (text: string) => void): () => void {
  let [isReady, hasFailed] = [false, false];
  const notify: typeof notifySystemd = (state) => {
    try {
      // Its socket may have been full, and without this word systemd would stop a daemon that is well.
      if (!isReady) notifySystemd('READY=1');
      isReady = true;
      if (state !== 'READY=1') notifySystemd(state);
    } catch (error) {
      if (!hasFailed) tell(`systemd cannot be told that Ashlar is well: ${(error as Error).message}`);
      hasFailed = true;
    }
  };
  notify('READY=1');
  const patienceMs = systemdWatchdogMs();
  if (patienceMs === undefined) return () => {};
  return beatWhileForwarding(dataplane, () => notify('WATCHDOG=1'), Math.min(BEAT_MS, patienceMs / 2));
}
