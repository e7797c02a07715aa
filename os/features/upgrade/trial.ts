/** Decides whether a slot that was booted once on trial stays, and reports what became of an earlier trial. */
import type { Appliance } from '../appliance.ts';
import type { Cancel } from '../clock.ts';
import type { BootImage } from './boot-image.ts';
import { upgrading } from './upgrading.ts';

const CHECK_MS = 5000;
/** It must be well for half a minute on end. The init ends a trial that never is. */
const GOOD_CHECKS = 7;

export async function countPorts({ dataplane }: Appliance): Promise<number> {
  return (await dataplane.ports()).filter(({ link }) => link !== 'missing').length;
}

async function findFault(appliance: Appliance, image: BootImage): Promise<string | undefined> {
  const { received: expected = { revision: 0, ports: 0 }, call } = appliance.running(upgrading);
  if (image.stateFault) return 'it could not use the state partition';
  if ((appliance.history.current ?? -1) < expected.revision) return 'it could not read the configuration';
  if ((await countPorts(appliance)) < expected.ports) return 'it did not find every port';
  // This is a request to the packet thread.
  await appliance.dataplane.status();
  return call('ping').then(
    () => undefined,
    () => 'its services did not run',
  );
}

async function reportReturn({ log }: Appliance, { running, idle }: BootImage): Promise<void> {
  const [own, other] = [await running.status(), await idle.status()];
  const wasPassedOver = other.state === 'good' && other.rank > own.rank;
  if (other.state !== 'trying' && !wasPassedOver) return;
  const cause = other.cause ?? 'it crashed, hung or lost the power';
  log.alert(`Slot ${idle.name} did not come up: ${cause}. Slot ${running.name} is back, with its own configuration`);
  await idle.setStatus({ state: 'failed', rank: 0, cause });
}

class Trial {
  readonly #appliance: Appliance;
  readonly #image: BootImage;
  #goodChecks = 0;
  #isStopped = false;
  #cancel?: Cancel;

  constructor(appliance: Appliance, image: BootImage) {
    this.#appliance = appliance;
    this.#image = image;
  }

  stop(): void {
    this.#isStopped = true;
    this.#cancel?.();
  }

  begin(): void {
    const { log } = this.#appliance;
    this.#check().catch((error: Error) => this.#isStopped || log.alert(`The slots cannot be used: ${error.message}`));
  }

  async #check(): Promise<void> {
    const { clock, log } = this.#appliance;
    const { running } = this.#image;
    const status = await running.status();
    if (status.state === 'good') return reportReturn(this.#appliance, this.#image);
    const cause = await findFault(this.#appliance, this.#image);
    if (this.#isStopped) return;
    // The other slot reads it there, if it comes back.
    if (cause !== status.cause) await running.setStatus({ ...status, cause });
    this.#goodChecks = cause ? 0 : this.#goodChecks + 1;
    if (this.#goodChecks < GOOD_CHECKS) {
      this.#cancel = clock.after(CHECK_MS, () => this.begin());
      return;
    }
    await running.setStatus({ state: 'good', rank: status.rank });
    this.#image.endTrial();
    log.write('event', `Slot ${running.name} has passed its trial, and stays`);
  }
}

/** For a daemon that has just started. Returns a function to call when it stops. */
export function attendToSlots(appliance: Appliance): () => void {
  const { image } = appliance.machine;
  if (!image) return () => {};
  if (image.stateFault) {
    appliance.log.alert(
      `${image.stateFault}, and is left as it is. What could be read of it is in use, and no change will outlast ` +
        'the power. Save "show running-config", and write the image to a sound disk',
    );
  }
  const trial = new Trial(appliance, image);
  trial.begin();
  return () => trial.stop();
}
