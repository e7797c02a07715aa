/** Looks for the reset cable while traffic already flows, so that an ordinary boot does not wait for it. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCarrier, type Nic } from '../../../drivers/linux/nics.ts';
import { WireTap } from '../../../drivers/linux/wire-tap.ts';
import type { FactoryMode } from '../../features/upkeep/factory-reset.ts';
import { readMac, writeMac } from '../../wire/bytes.ts';
import type { Ports } from '../ports.ts';
import { ARMED_MS, beginSearch, type CableState, LOOK_MS, type Look, modeOf, nextCableState } from './cable-reset.ts';

/** IEEE 802's first EtherType for local experiments. */
const PROBE_TYPE = 0x88b5;
const SOURCE = 6;
const TYPE = 12;
const SHORTEST_FRAME = 60;

interface WatchedPorts {
  readonly nics: readonly Nic[];
  readonly plan: Ports;
}

/**
 * A probe is addressed to its own sender. A switch has just learnt that address on the port that the probe came in by,
 * so it drops the probe (IEEE 802.1D section 7.7). A cable carries it.
 */
function probeFrom({ mac }: Nic, secret: Buffer): Buffer {
  const frame = Buffer.from(secret);
  writeMac(frame, 0, mac);
  writeMac(frame, SOURCE, mac);
  frame.writeUInt16BE(PROBE_TYPE, TYPE);
  return frame;
}

/** Probes leave by the LAN alone: a cable modem may serve only the first MAC that it hears. */
class Prober {
  readonly #secret = randomBytes(SHORTEST_FRAME);
  readonly #taps = new Map<number, WireTap>();
  readonly #noisy = new Set<string>();

  look({ nics, plan }: WatchedPorts): Look {
    const linked = nics.map(({ name }) => name).filter(hasCarrier);
    const lan = nics.filter(({ name }) => plan.lan.includes(name));
    const heard = nics.filter(({ name }) => name === plan.wan).flatMap((wan) => this.#listen(wan, nics));
    for (const nic of lan) {
      this.#listen(nic, nics);
      if (linked.includes(plan.wan)) this.#taps.get(nic.ifindex)?.send(probeFrom(nic, this.#secret));
    }
    const crossed = lan.filter((nic) => heard.some((frame) => frame.equals(probeFrom(nic, this.#secret))));
    const names = crossed.map(({ name }) => name);
    return { now: performance.now(), wan: plan.wan, linked, crossed: names, noisy: [...this.#noisy] };
  }

  close(): void {
    for (const tap of this.#taps.values()) tap.close();
  }

  /** A port that is in real use is left alone from then on. */
  #listen({ name, ifindex }: Nic, own: readonly Nic[]): Buffer[] {
    if (this.#noisy.has(name)) return [];
    const tap = this.#taps.get(ifindex) ?? new WireTap(ifindex);
    this.#taps.set(ifindex, tap);
    const frames = tap.receive();
    if (frames.every((frame) => own.some(({ mac }) => mac === readMac(frame, SOURCE)))) return frames;
    this.#noisy.add(name);
    this.#taps.delete(ifindex);
    tap.close();
    return [];
  }
}

function invitation(wan: string, port: string, mode: FactoryMode): string {
  return (
    `A cable joins ${wan} to ${port}. Pull it out within ${ARMED_MS / 60_000} minutes to erase all settings and reset ` +
    `to "${mode}". To keep them, switch off first.`
  );
}

/** Resolves to nothing once it is clear that no reset is wanted. */
export async function watchForCable(ports: WatchedPorts, tell: (text: string) => void, signal: AbortSignal) {
  const prober = new Prober();
  let state: CableState = beginSearch(performance.now());
  let mode: FactoryMode | undefined;
  try {
    while (!signal.aborted) {
      state = nextCableState(state, prober.look(ports));
      if (state.kind === 'reset') return mode;
      if (state.kind === 'over') {
        if (mode) tell(`Nothing is reset: ${state.reason}.`);
        break;
      }
      if (state.kind === 'armed' && !mode) {
        mode = modeOf(
          state.port,
          ports.plan.lan.filter((name) => ports.nics.some((nic) => nic.name === name)),
        );
        tell(invitation(ports.plan.wan, state.port, mode));
      }
      await sleep(LOOK_MS);
    }
    return undefined;
  } finally {
    prober.close();
  }
}
