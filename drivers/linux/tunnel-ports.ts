/** The tunnels and their carrier as the packet thread sees them: many devices that share one queue. */
import { INNER, SELF, type Side } from '../../os/engine/rules.ts';
import { readMac } from '../../os/wire/bytes.ts';

/** On these devices the cache comes second, after the filter that gives packets an Ethernet header. */
export const TUNNEL_CACHE_FILTER = { priority: 2, handle: 1 } as const;

/** drivers/bpf/tunnel-frame.c adds the device's number to this, for the source MAC. */
const FRAMED_MAC = 0x02a600000000;

export interface TunnelPorts {
  /** The device that leads to the engine. */
  readonly punt: number;
  /** The carrier's link has the side `SELF`. */
  readonly devices: readonly { readonly side: Side; readonly ifindex: number; readonly mtu: number }[];
}

export class TunnelSwitch {
  private readonly devices: ReadonlyMap<Side, number>;
  private readonly sides: ReadonlyMap<number, Side>;

  constructor({ devices }: TunnelPorts) {
    this.devices = new Map(devices.map(({ side, ifindex }) => [side, ifindex]));
    this.sides = new Map(devices.map(({ side, ifindex }) => [ifindex, side]));
  }

  /** The side that a frame of the queue came from. Nothing if its device has gone since. */
  sideOf(bytes: Buffer, start: number): Side | undefined {
    const source = readMac(bytes, start + 6);
    return source === INNER.carrierMac ? SELF : this.sides.get(source - FRAMED_MAC);
  }

  /** 0 for a tunnel that has no device, and nothing for a frame that is for the services. */
  deviceFor(side: Side, bytes: Buffer, start: number): number | undefined {
    return side === SELF && readMac(bytes, start) !== INNER.carrierMac ? undefined : (this.devices.get(side) ?? 0);
  }
}
