/** `struct settings` of drivers/bpf/layout.h, in memory that the kernel's programs read with every packet. */
import type { Port } from '../engine/ports.ts';
import { SELF, type Side, TUNNELS } from '../engine/rules.ts';
import { LAYOUT_VERSION, putMac } from './layout.ts';

const VERSION = 0;
const BRIDGES_DISCOVERY = 1;
const HEARTBEAT = 2;
const HAS_LANES = 4;
const SEED = 5;
const HAS_LARGE_INDEX = 6;
const HAS_RINGS = 7;
const SIDES = 8;
const SERVED = 784;

const EXIT = 0;
const MTU = 1;
const PUNT = 2;
const TAP = 3;
const OWN_MAC = 4;
const SIDE_WORDS = 6;

/** Long before the machine started, however recent that was. */
const NEVER = -(2n ** 40n);

export class Settings {
  private readonly words: Uint32Array;
  private readonly heartbeat: BigInt64Array;

  constructor(memory: ArrayBuffer) {
    this.words = new Uint32Array(memory);
    this.heartbeat = new BigInt64Array(memory, HEARTBEAT * 4, 1);
  }

  get hasThisLayout(): boolean {
    return this.words[VERSION] === LAYOUT_VERSION;
  }

  /** Of the hashes. It lasts as long as the maps, and is 0 in new ones. */
  get seed(): number {
    return this.words[SEED] | 0;
  }

  set seed(seed: number) {
    this.words[SEED] = seed;
  }

  get hasLargeIndex(): boolean {
    return this.words[HAS_LARGE_INDEX] !== 0;
  }

  set hasLargeIndex(isLarge: boolean) {
    Atomics.store(this.words, HAS_LARGE_INDEX, Number(isLarge));
  }

  /** Whether the program was loaded with the rings that the engine reads. */
  set hasRings(hasRings: boolean) {
    this.words[HAS_RINGS] = Number(hasRings);
  }

  exitOf(side: Side): number {
    return this.words[SIDES + side * SIDE_WORDS + EXIT];
  }

  setSide(side: Side, port: Port, exit: number, punt: number, tap: number): void {
    const start = SIDES + side * SIDE_WORDS;
    this.words[VERSION] = LAYOUT_VERSION;
    this.words[start + EXIT] = exit;
    this.words[start + MTU] = port.up ? port.mtu : 0;
    this.words[start + PUNT] = punt;
    this.words[start + TAP] = tap;
    putMac(this.words, start + OWN_MAC, port.mac);
  }

  /** The engine has dealt with all that joined this side's own queue up to then. */
  setServed(queue: Side, upTo: number): void {
    this.words[SERVED + queue] = upTo;
  }

  /** How long after `time` that is for the queue which the side's frames join. The carrier's join the tunnels'. */
  servedSinceMs(side: Side, time: number): number {
    return (this.words[SERVED + (side < SELF ? side : TUNNELS)] - time) | 0;
  }

  /** A minute after the last beat, the cache forwards nothing. */
  beat(now: number, bridgesDiscovery: boolean, hasLanes: boolean): void {
    this.words[HAS_LANES] = Number(hasLanes);
    this.words[BRIDGES_DISCOVERY] = Number(bridgesDiscovery);
    Atomics.store(this.heartbeat, 0, BigInt(now));
  }

  shutDown(): void {
    Atomics.store(this.heartbeat, 0, NEVER);
  }
}
