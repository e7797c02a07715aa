/**
 * The tunnels' devices. Each is made in the carrier's namespace, where its UDP socket stays, and moved to the daemon's.
 *
 *   tunnel N ── frame ── cache ──┬──► punt ═══ tap        the engine and the cache send on the devices themselves
 *   carrier ═══ link ─── cache ──┘
 */
import { existsSync, readFileSync } from 'node:fs';
import type { TunnelChores, TunnelPlan, TunnelStatus } from '../../os/engine/reports.ts';
import { INNER, SELF, type Side, TUNNELS } from '../../os/engine/rules.ts';
import { largestWhole } from '../../os/engine/tunnels.ts';
import { builtFile } from './built.ts';
import { CARRIER_MTU, Carrier, type Child } from './carrier.ts';
import { addVeth, deleteDevice, setDevice, VETH_MAX_MTU } from './devices.ts';
import { turnOffloadsOff } from './ethtool.ts';
import { silenceIpv6 } from './host-stack.ts';
import { PATH, run } from './iproute.ts';
import { readLinks } from './links.ts';
import { hasDevice, numberOf } from './netlink.ts';
import { dropIngress, redirectIngress } from './tc-filters.ts';
import { TUNNEL_CACHE_FILTER, type TunnelPorts } from './tunnel-ports.ts';
import { configureLines, dumpLine, forgetLine, keepAliveLine, peerIn } from './wg.ts';

const RETRY_MS = 5000;
const LAST_FILTER = { priority: TUNNEL_CACHE_FILTER.priority + 1, handle: 1 };

export interface TunnelThread {
  /** From now on, what arrives at this device is the tunnels'. */
  listen(tap: number): void;
  serve(ports: TunnelPorts): Promise<void>;
}

interface Device {
  readonly name: string;
  readonly ifindex: number;
  readonly helper: Child | undefined;
  plan: TunnelPlan;
}

interface Base {
  readonly carrier: Carrier;
  readonly punt: number;
  readonly link: number;
}

const isSame = (one: TunnelPlan, other: TunnelPlan) => JSON.stringify(one) === JSON.stringify(other);

function checkTools(): void {
  if (!readFileSync('/proc/self/uid_map', 'utf8').includes('4294967295')) {
    throw new Error('tunnels use BPF, which needs root outside a user namespace.');
  }
  if (!existsSync(builtFile('tunnel-frame.bpf.o'))) throw new Error('this build was made without clang and libbpf.');
  if (PATH.split(':').some((folder) => existsSync(`${folder}/wg`))) return;
  throw new Error('the program "wg" is missing. Install wireguard-tools.');
}

export class TunnelSet {
  private readonly prefix: string;
  private readonly thread: TunnelThread;
  private readonly devices = new Map<Side, Device>();
  private readonly faults = new Map<Side, { readonly text: string; readonly plan: TunnelPlan; readonly at: number }>();
  private base: Base | undefined;
  private work: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(prefix: string, thread: TunnelThread) {
    this.prefix = prefix;
    this.thread = thread;
  }

  run(plans: readonly TunnelPlan[], chores: TunnelChores): Promise<TunnelStatus[]> {
    return this.inTurn(async () => {
      if (this.isClosed) return [];
      await this.follow(plans);
      const dumps = await this.doChores(chores);
      return plans.map(({ side }) => this.statusOf(side, dumps));
    });
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.inTurn(() => this.takeDown());
  }

  private get punt(): string {
    return `${this.prefix}-tun`;
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = this.work.then(work);
    this.work = done.catch(() => {});
    return done;
  }

  private async follow(plans: readonly TunnelPlan[]): Promise<void> {
    if (this.base && (plans.length === 0 || !this.base.carrier.isRunning)) await this.takeDown();
    // A device also goes when its wireguard-go ends.
    for (const [side, { name }] of this.devices) {
      if (!hasDevice(name) || !plans.some((plan) => plan.side === side)) await this.remove(side);
    }
    for (const plan of plans) {
      const [device, fault] = [this.devices.get(plan.side), this.faults.get(plan.side)];
      if (this.isClosed || (device && isSame(device.plan, plan))) continue;
      if (fault && isSame(fault.plan, plan) && performance.now() - fault.at < RETRY_MS) continue;
      this.faults.delete(plan.side);
      await this.bringUp(plan).catch(async (error: Error) => {
        this.faults.set(plan.side, { text: error.message, plan, at: performance.now() });
        await this.remove(plan.side);
      });
    }
  }

  private async bringUp(plan: TunnelPlan): Promise<void> {
    this.base ??= await this.buildBase();
    const { carrier } = this.base;
    const device = this.devices.get(plan.side) ?? (await this.makeDevice(plan, carrier));
    const { name } = device;
    device.plan = plan;
    const frame = ['bpf', 'direct-action', 'object-file', builtFile('tunnel-frame.bpf.o'), 'section', 'tc'];
    await silenceIpv6([name]);
    await redirectIngress(name, this.punt, LAST_FILTER);
    await run(['tc', ...`filter replace dev ${name} ingress protocol all pref 1 handle 1`.split(' '), ...frame]);
    await this.publish();
    await setDevice(name, { mtu: largestWhole({ mtu: plan.mtu, segments: true }), up: true });
    await carrier.script(configureLines(name, plan));
  }

  private async makeDevice(plan: TunnelPlan, carrier: Carrier): Promise<Device> {
    const name = `${this.prefix}-t${plan.side - TUNNELS}`;
    const helper = await carrier.makeDevice(name);
    const device = { name, ifindex: numberOf(name), helper, plan };
    this.devices.set(plan.side, device);
    return device;
  }

  private async buildBase(): Promise<Base> {
    checkTools();
    await this.removeDevices();
    const { punt, prefix } = this;
    const [tap, link] = [`${punt}q`, `${prefix}-tout`];
    const carrier = await Carrier.create();
    try {
      await addVeth({ name: punt, mtu: VETH_MAX_MTU }, { name: tap, mtu: VETH_MAX_MTU });
      await addVeth(
        { name: link, mac: INNER.gatewayMac },
        { name: 'carrier', mac: INNER.carrierMac, namespaceOf: carrier.pid },
      );
      turnOffloadsOff(punt);
      await silenceIpv6([punt, tap, link]);
      for (const device of [tap, punt]) await dropIngress(device);
      await redirectIngress(link, punt, LAST_FILTER);
      for (const device of [punt, tap, link]) await setDevice(device, { up: true });
      await carrier.connect('carrier');
      this.thread.listen(numberOf(tap));
      return { carrier, punt: numberOf(punt), link: numberOf(link) };
    } catch (error) {
      await carrier.end();
      await this.removeDevices();
      throw error;
    }
  }

  private async publish(): Promise<void> {
    if (this.isClosed) return;
    const { base } = this;
    const tunnels = [...this.devices].map(([side, { ifindex, plan }]) => ({ side, ifindex, mtu: plan.mtu }));
    const devices = base ? [{ side: SELF, ifindex: base.link, mtu: CARRIER_MTU }, ...tunnels] : [];
    await this.thread.serve({ punt: base?.punt ?? 0, devices });
  }

  private async remove(side: Side): Promise<void> {
    const device = this.devices.get(side);
    if (!device) return;
    this.devices.delete(side);
    await this.publish();
    await device.helper?.end();
    await deleteDevice(device.name);
  }

  private async takeDown(): Promise<void> {
    const { base } = this;
    if (!base) return;
    const helpers = [...this.devices.values()].map(({ helper }) => helper);
    this.base = undefined;
    this.devices.clear();
    await this.publish();
    await Promise.all(helpers.map((helper) => helper?.end()));
    await this.removeDevices();
    await base.carrier.end();
  }

  /** Also those that a killed daemon left. */
  private async removeDevices(): Promise<void> {
    for (const name of (await readLinks()).keys()) if (name.startsWith(`${this.prefix}-t`)) await deleteDevice(name);
  }

  private async doChores({ keepAlive = [], reset = [], read = [] }: TunnelChores): Promise<string> {
    const devicesOf = (sides: readonly Side[]) => sides.flatMap((side) => this.devices.get(side) ?? []);
    const lines = [
      ...devicesOf(reset).flatMap(({ name, plan }) =>
        plan.endpoint ? configureLines(name, plan) : forgetLine(name, plan),
      ),
      ...devicesOf(keepAlive).map(({ name, plan }) => keepAliveLine(name, plan)),
      ...devicesOf(read).map(({ name }) => dumpLine(name)),
    ];
    // One device that has just gone must not cost the others their turn.
    return lines.length > 0 && this.base ? this.base.carrier.script([...lines, 'true']) : '';
  }

  private statusOf(side: Side, dumps: string): TunnelStatus {
    const device = this.devices.get(side);
    if (!device) return { side, fault: this.faults.get(side)?.text };
    const implementation = device.helper ? 'wireguard-go' : 'kernel';
    return { side, implementation, peer: peerIn(dumps, device.name, Date.now()) };
  }
}
