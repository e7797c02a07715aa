/** The flow cache's programs and maps in the kernel: loads them, or finds those that an earlier daemon left. */
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { INNER, LAN, WAN } from '../../os/engine/rules.ts';
import { type CacheMaps, LANES_BYTES, type SharedArray, SLOTS_BYTES, type Table } from '../../os/flowcache/layout.ts';
import { Settings } from '../../os/flowcache/settings.ts';
import { type Bpf, type BpfDescriptors, loadBpf } from './bpf.ts';
import { builtFile } from './built.ts';
import { CACHE_FILTER, type FilterPlace } from './devices.ts';
import type { SideState } from './port-set.ts';
import { TUNNEL_CACHE_FILTER, type TunnelPorts } from './tunnel-ports.ts';

const PAGE_BYTES = 4096;
/** Mapped pages count as the daemon's memory, so the slots are mapped as they come into use. */
const SHARE_STEP_BYTES = 256 << 10;
const ENTRIES_PER_READ = 1024;

function tableOf(bpf: Bpf, map: number): Table {
  return {
    put: (key, value) => bpf.put(map, key, value) === 0,
    remove: (key) => void bpf.erase(map, key),
    *entries(keyWords, valueWords) {
      const cursor = new Uint32Array(1);
      const keys = new Uint32Array(ENTRIES_PER_READ * keyWords);
      const values = new Uint32Array(ENTRIES_PER_READ * valueWords);
      for (let count = 1; count > 0; ) {
        count = bpf.readBatch(map, cursor, keys, values);
        for (let i = 0; i < count; i++) {
          yield [
            keys.subarray(i * keyWords, (i + 1) * keyWords),
            values.subarray(i * valueWords, (i + 1) * valueWords),
          ];
        }
      }
    },
  };
}

function sharedArrayOf(bpf: Bpf, map: number, bytes: number): SharedArray {
  const memory = bpf.reserveMemory(bytes);
  let shared = 0;
  return {
    memory,
    reach(end) {
      while (shared < end) {
        const part = new Uint8Array(memory, shared, Math.min(SHARE_STEP_BYTES, bytes - shared));
        bpf.shareMemory(part, map, shared);
        shared += part.length;
      }
    },
  };
}

function settingsOf(bpf: Bpf, descriptors: BpfDescriptors): Settings {
  const page = sharedArrayOf(bpf, descriptors.ashlar_settings, PAGE_BYTES);
  page.reach(PAGE_BYTES);
  return new Settings(page.memory);
}

function closeAll(descriptors: BpfDescriptors): void {
  for (const descriptor of Object.values(descriptors)) closeSync(descriptor);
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
  readonly flows: Table;
  readonly hops: Table;
  readonly slots: SharedArray;
  readonly lanes: SharedArray;
  readonly settings: Settings;
  private readonly bpf = loadBpf();
  private readonly descriptors: BpfDescriptors;

  /** Entries are inherited only from a cache of the same layout between the same devices. */
  constructor(sides: readonly SideState[]) {
    const { bpf } = this;
    const found = bpf.attachedMaps(sides[WAN].exit.device, CACHE_FILTER.priority, CACHE_FILTER.handle);
    try {
      const earlier = 'ashlar_settings' in found ? settingsOf(bpf, found) : undefined;
      const fits =
        earlier?.hasThisLayout && [WAN, LAN].every((side) => earlier.exitOf(side) === sides[side].exit.device);
      this.descriptors = bpf.load(builtFile('flow-cache.bpf.o'), fits ? found : {});
      // It may still be attached to a NIC that is no longer a port.
      if (earlier?.hasThisLayout && !fits) earlier.shutDown();
    } finally {
      closeAll(found);
    }
    this.flows = tableOf(bpf, this.descriptors.ashlar_flows);
    this.hops = tableOf(bpf, this.descriptors.ashlar_hops);
    this.slots = sharedArrayOf(bpf, this.descriptors.ashlar_slots, SLOTS_BYTES);
    this.lanes = sharedArrayOf(bpf, this.descriptors.ashlar_lanes, LANES_BYTES);
    this.settings = settingsOf(bpf, this.descriptors);
    this.forgetTunnels(() => true);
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
    closeAll(this.descriptors);
  }

  private forgetTunnels(isGone: (ifindex: number) => boolean): void {
    const devices = tableOf(this.bpf, this.descriptors.ashlar_devices);
    for (const [key, [side]] of devices.entries(1, 1)) {
      if (!isGone(key[0])) continue;
      this.settings.setSide(side, { mac: 0, mtu: 0, up: false }, 0, 0, 0);
      devices.remove(key);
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
