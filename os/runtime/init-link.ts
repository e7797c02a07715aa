/** The daemon's end of its contract with the image's init, which docs/image.md gives. Elsewhere it does nothing. */
import { readFileSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import { setMachineClock } from '../../drivers/linux/clock.ts';
import type { Appliance } from '../features/appliance.ts';
import type { BootImage } from '../features/upgrade/boot-image.ts';
import { Slot } from '../features/upgrade/slot.ts';
import { attendToSlots } from '../features/upgrade/trial.ts';
import { beatWhileForwarding } from './heartbeat.ts';

const INIT_DESCRIPTOR = 3;

const { ASHLAR_SLOT, ASHLAR_SLOT_A, ASHLAR_SLOT_B, ASHLAR_STATE_FAULT, ASHLAR_RESTARTED } = process.env;

/** Whether the image's init has started this process, and so the machine is all Ashlar's. */
export const HAS_INIT = Boolean(ASHLAR_SLOT);

/** Whether this process follows one that crashed or hung, and not the power coming on. */
export const IS_RESTART = ASHLAR_RESTARTED !== undefined;

export function tellInit(message: 'alive' | 'hold' | 'kept' | 'reboot'): void {
  if (HAS_INIT) writeSync(INIT_DESCRIPTOR, `${message}\n`);
}

export function thisImage(stateFolder: string, bootFolder: string | undefined): BootImage | undefined {
  if (!ASHLAR_SLOT || !ASHLAR_SLOT_A || !ASHLAR_SLOT_B) return undefined;
  const a = new Slot('a', ASHLAR_SLOT_A, resolve(stateFolder, '../a'));
  const b = new Slot('b', ASHLAR_SLOT_B, resolve(stateFolder, '../b'));
  const [running, idle] = ASHLAR_SLOT === 'a' ? [a, b] : [b, a];
  return {
    running,
    idle,
    bootFolder,
    // This file runs only as part of the bundle in dist/.
    publicKey: () => readFileSync(new URL('../etc/upgrade-key.pem', import.meta.url), 'utf8'),
    stateFault: ASHLAR_STATE_FAULT,
    setClock: setMachineClock,
    endTrial: () => tellInit('kept'),
    reboot: () => tellInit('reboot'),
  };
}

/**
 * Tells the init that all is well for as long as the packet thread answers, and sees a trial of this slot through.
 * Returns a function that ends this.
 */
export function watchHealth(appliance: Appliance): () => void {
  const leaveSlots = attendToSlots(appliance);
  const stopBeating = beatWhileForwarding(appliance.dataplane, () => tellInit('alive'));
  return () => {
    stopBeating();
    leaveSlots();
  };
}
