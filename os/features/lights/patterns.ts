/** Which lights are lit at a moment. */
import type { Configuration } from '../../config/configuration.ts';
import { LAN, type Side } from '../../engine/rules.ts';
import type { PortReport } from '../dataplane.ts';
import type { LogBook } from '../log/lines.ts';
import type { Machine } from '../operations.ts';
import { leds } from './declarations.ts';

export const ROW_LENGTH = 8;
/** Each light of the bar stands for four times the rate of the one before, so it suits a slow line and a fast one. */
const FIRST_BAR_BITS_PER_SECOND = 50_000;
const BAR_RATIO = 4;
const SWEEP_MS = 1500;
const FLASH_MS = 500;
const FLICKER_MS = 100;

export interface PortLights {
  readonly side: Side;
  readonly link: boolean;
  readonly activity: boolean;
}

/** While no LAN cable is in, the lights cycle to show that the box is waiting for one. */
export function shownMode(configuration: Configuration, ports: readonly PortLights[]) {
  return ports.some(({ side, link }) => side === LAN && link) ? configuration.get(leds) : 'cycle';
}

export function barGraph(length: number, bitsPerSecond: number): boolean[] {
  const threshold = (light: number) =>
    FIRST_BAR_BITS_PER_SECOND * BAR_RATIO ** Math.floor((light * ROW_LENGTH) / length);
  return Array.from({ length }, (_, light) => bitsPerSecond >= threshold(light));
}

/** It follows the time of day, so boxes whose clocks agree are in step. A lone light winks. */
export function cycle(length: number, time: number): boolean[] {
  const last = Math.max(1, length - 1);
  const step = Math.floor((time / SWEEP_MS) * last) % (2 * last);
  return Array.from({ length }, (_, light) => light === Math.min(step, 2 * last - step));
}

/** During an upgrade the alert light and the LAN's all do this, to ask that the power stay on. */
export function flicker(time: number): boolean {
  return Math.floor(time / FLICKER_MS) % 2 === 0;
}

export function isLit(light: LogBook['light'], time: number): boolean {
  return light === 'flash' ? Math.floor(time / FLASH_MS) % 2 === 0 : light !== 'off';
}

/** Why the power light flashes: something is wrong with the box itself, and no `clear alert` hides it. */
export function faultOf(configuration: Configuration, machine: Machine, ports: readonly PortReport[]) {
  if (configuration === configuration.schema.empty) return 'No configuration can be read';
  const missing = ports.find(({ link }) => link === 'missing');
  return machine.image?.stateFault ?? (missing && `Port ${missing.name} is missing`);
}
