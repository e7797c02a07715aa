/** The flow cache's programs and maps in the kernel: loads them, or finds those that an earlier daemon left. */
import { randomInt } from 'node:crypto';
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { MAX_HOPS } from '../../os/engine/offload.ts';
import { INNER, LAN, WAN } from '../../os/engine/rules.ts';
import type { CacheMaps } from '../../os/flowcache/flow-cache.ts';
import { GUARD_BYTES } from '../../os/flowcache/guard.ts';
import { HOP_BYTES, INDEX_BYTES } from '../../os/flowcache/layout.ts';
import { Settings } from '../../os/flowcache/settings.ts';
import { type Bpf, type BpfDescriptors, loadBpf } from './bpf.ts';
import { builtFile } from './built.ts';
import { FlowPages } from './flow-pages.ts';
import type { FrameRing } from './frame-ring.ts';
import type { SideState } from './port-set.ts';
import { CACHE_FILTER, type FilterPlace } from './tc-filters.ts';
import { TUNNEL_CACHE_FILTER, type TunnelPorts } from './tunnel-ports.ts';

const SETTINGS_BYTES = 4096;
/** As many as `ashlar_devices` holds. */
const MAX_DEVICES = 128;

function share(bpf: Bpf, map: number, bytes: number): ArrayBuffer {
  const memory = bpf.reserveMemory(bytes);
  bpf.shareMemory(new Uint8Array(memory), map);
  return memory;
}

function settingsOf(bpf: Bpf, descriptors: BpfDescriptors): Settings {
  return new Settings(share(bpf, descriptors.ashlar_settings, SETTINGS_BYTES));
}

function closeAll(descriptors: BpfDescriptors): void {
  for (const descriptor of Object.values(descriptors)) closeSync(descriptor);
}

/** By their names in drivers/bpf/shortcut.h. None, unless both sides have a ring. */
function mapsOf({ [WAN]: wan, [LAN]: lan }: readonly (FrameRing | undefined)[]): BpfDescriptors | undefined {
  if (!wan || !lan) return undefined;
  return {
    ashlar_wan_ring: wan.descriptor,
    ashlar_wan_debt: wan.ledgerDescriptor,
    ashlar_lan_ring: lan.descriptor,
    ashlar_lan_debt: lan.ledgerDescriptor,
  };
}

/** Completes "The flow cache is off, as". */
export function whyNoCache(error: unknown): string {
  const { code, errno, message } = error as NodeJS.ErrnoException;
  if (code === 'MODULE_NOT_FOUND' || code === 'open') return 'this build was made without clang and libbpf';
  if (code === 'ERR_DLOPEN_FAILED') return `libbpf cannot be loaded (${message})`;
  if (errno === constants.errno.EPERM) return 'this process may not use BPF, which needs root outside a user namespace';
  if (errno === constants.errno.ENOSYS) return 'this kernel has no BPF';
  return `the kernel refused it (${code}: ${message})`;
}

export class KernelCache implements CacheMaps {
  readonly slots: FlowPages;
  readonly index: ArrayBuffer;
  readonly hops: ArrayBuffer;
  readonly guard: ArrayBuffer;
  readonly settings: Settings;
  /** Whether the maps are an earlier daemon's. New ones are empty. */
  readonly isInherited: boolean;
  private readonly bpf = loadBpf();
  private readonly descriptors: BpfDescriptors;

  /** Entries are inherited only from a cache of the same layout between the same devices. */
  constructor(sides: readonly SideState[], rings: readonly (FrameRing | undefined)[]) {
    const { bpf } = this;
    const ringMaps = mapsOf(rings);
    const found = bpf.attachedMaps(sides[WAN].exit.device, CACHE_FILTER.priority, CACHE_FILTER.handle);
    try {
      const earlier = 'ashlar_settings' in found ? settingsOf(bpf, found) : undefined;
      const fits =
        earlier?.hasThisLayout && [WAN, LAN].every((side) => earlier.exitOf(side) === sides[side].exit.device);
      this.descriptors = bpf.load(builtFile('flow-cache.bpf.o'), { ...(fits ? found : {}), ...ringMaps });
      this.isInherited = Boolean(fits);
      // It may still be attached to a NIC that is no longer a port.
      if (!fits) earlier?.shutDown();
    } finally {
      closeAll(found);
    }
    try {
      this.index = share(bpf, this.descriptors.ashlar_index, INDEX_BYTES);
      this.hops = share(bpf, this.descriptors.ashlar_hops, MAX_HOPS * HOP_BYTES);
      this.guard = share(bpf, this.descriptors.ashlar_guard, GUARD_BYTES);
      this.settings = settingsOf(bpf, this.descriptors);
      this.settings.seed ||= randomInt(1, 2 ** 32);
      this.settings.hasRings = ringMaps !== undefined;
      this.forgetTunnels(() => true);
      this.slots = new FlowPages(bpf, this.descriptors.ashlar_pages);
    } catch (error) {
      closeAll(this.descriptors);
      throw error;
    }
  }

  /** Tells the programs where the sides are, and attaches them there. */
  serve(sides: readonly SideState[]): void {
    const { ashlar_port, ashlar_switch, ashlar_standby } = this.descriptors;
    for (const side of [WAN, LAN]) {
      const { port, exit, punt, tap, nics, isSwitch } = sides[side];
      this.settings.setSide(side, port, exit.device, punt, tap);
      this.attach(tap, ashlar_standby);
      for (const nic of nics) this.attach(nic, isSwitch ? ashlar_switch : ashlar_port);
    }
  }

  /** The same for the tunnels and their carrier. */
  serveTunnels({ punt, devices }: TunnelPorts): void {
    this.forgetTunnels((device) => !devices.some(({ ifindex }) => ifindex === device));
    for (const { side, ifindex, mtu } of devices) {
      this.settings.setSide(side, { mac: INNER.gatewayMac, mtu, up: true }, ifindex, punt, 0);
      this.bpf.put(this.descriptors.ashlar_devices, Uint32Array.of(ifindex), Uint32Array.of(side));
      this.attach(ifindex, this.descriptors.ashlar_port, TUNNEL_CACHE_FILTER);
    }
  }

  /** From now on the cache forwards nothing. The kernel frees it when its filters go. */
  close(): void {
    this.settings.shutDown();
    this.slots.close();
    closeAll(this.descriptors);
  }

  private forgetTunnels(isGone: (ifindex: number) => boolean): void {
    const map = this.descriptors.ashlar_devices;
    const [devices, sides] = [new Uint32Array(MAX_DEVICES), new Uint32Array(MAX_DEVICES)];
    const count = this.bpf.readBatch(map, Uint32Array.of(0), devices, sides);
    for (const [row, device] of devices.subarray(0, count).entries()) {
      if (!isGone(device)) continue;
      this.settings.setSide(sides[row], { mac: 0, mtu: 0, up: false }, 0, 0, 0);
      this.bpf.erase(map, Uint32Array.of(device));
    }
  }

  private attach(ifindex: number, program: number, filter: FilterPlace = CACHE_FILTER): void {
    try {
      this.bpf.attach(ifindex, filter.priority, filter.handle, program);
    } catch (error) {
      // The device has just gone, and word of that is on its way.
      if ((error as NodeJS.ErrnoException).errno !== constants.errno.ENODEV) throw error;
    }
  }
}
