/** A device's offloads and line settings. The numbers and layouts are those of linux/ethtool.h. */
import { sockets } from './sockets.ts';

const GET_SETTINGS = 0x01;
const GET_FLAGS = 0x25;
const SET_FLAGS = 0x26;
const GET_FEATURES = 0x3a;
const SET_FEATURES = 0x3b;
const LRO_FLAG = 1 << 15;
const MAX_FEATURE_BLOCKS = 8;
const UNKNOWN_SPEED = 0xffffffff;

export interface LineSettings {
  readonly megabits?: number;
  readonly duplex?: 'full' | 'half';
  readonly crossover?: boolean;
}

/** The kernel then cuts merged segments apart and finishes checksums before the device sends anything. */
export function turnOffloadsOff(device: string): void {
  const features = new Uint32Array(2 + 4 * MAX_FEATURE_BLOCKS);
  features.set([GET_FEATURES, MAX_FEATURE_BLOCKS]);
  sockets.ethtool(device, features);
  const blocks = features[1];
  const changeable = Array.from({ length: blocks }, (_, block) => features[2 + 4 * block]);
  sockets.ethtool(device, Uint32Array.of(SET_FEATURES, blocks, ...changeable.flatMap((valid) => [valid, 0])));
}

/** Unlike GRO, LRO merges segments in a way that cannot be undone, so what it made cannot be forwarded. */
export function turnLroOff(device: string): void {
  const flags = Uint32Array.of(GET_FLAGS, 0);
  sockets.ethtool(device, flags);
  if (flags[1] & LRO_FLAG) sockets.ethtool(device, Uint32Array.of(SET_FLAGS, flags[1] & ~LRO_FLAG));
}

export function readLineSettings(device: string): LineSettings {
  const settings = new Uint32Array(11);
  settings[0] = GET_SETTINGS;
  try {
    sockets.ethtool(device, settings);
  } catch {
    // Many virtual NICs have no line to speak of.
    return {};
  }
  const bytes = Buffer.from(settings.buffer);
  const megabits = bytes.readUInt16LE(28) * 0x10000 + bytes.readUInt16LE(12);
  const duplex = (['half', 'full'] as const)[bytes[14]];
  const crossover = [undefined, false, true][bytes[30]];
  return {
    ...(megabits !== 0 && megabits !== UNKNOWN_SPEED && { megabits }),
    ...(duplex && { duplex }),
    ...(crossover !== undefined && { crossover }),
  };
}
