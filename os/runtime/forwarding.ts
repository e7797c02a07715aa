/** The daemon's hold on the ports, the flow cache and the packet thread. */

import { NicCapture } from '../../drivers/linux/capture.ts';
import { hostFiltersBridges } from '../../drivers/linux/host-stack.ts';
import { readLinks } from '../../drivers/linux/links.ts';
import { PortSet, type SideState } from '../../drivers/linux/port-set.ts';
import { SELF_MTU, SelfLink } from '../../drivers/linux/self-link.ts';
import type { TunnelSet } from '../../drivers/linux/tunnel-set.ts';
import { compilePolicy, type Policy } from '../engine/policy.ts';
import { INNER, type Rules, SELF, TUNNELS } from '../engine/rules.ts';
import type { Dataplane, DataplaneEvent } from '../features/dataplane.ts';
import { Turns } from '../features/turns.ts';
import { PortLanes } from './forwarding-lanes.ts';
import { reportPortBytes, reportPorts } from './forwarding-reports.ts';
import { PacketThread } from './packet-thread-link.ts';
import type { Notice } from './packet-thread-messages.ts';
import type { PumpOptions, StartReport } from './packet-thread-pump.ts';
import { sessionsThatFit } from './session-capacity.ts';
import { ASK_EVERY_MS, PACKET_THREAD, StallWatch } from './stall-watch.ts';

export interface ForwardingOptions {
  readonly wan: string;
  readonly lan: readonly string[];
  readonly rules: Rules;
  readonly cache: boolean;
  /** By default, as many as memory allows, up to a million. */
  readonly maxSessions?: number;
  /** On a machine that is all Ashlar's. Its NICs may be absent, and `setPorts` may move them. */
  readonly wholeMachine?: { devicesChanged(): void };
}

export interface Forwarding {
  readonly dataplane: Dataplane;
  /** What the user should be told at start: that the cache is off and why, that sessions were taken over. */
  readonly notices: readonly string[];
  /** What went wrong at start. Later, such things come as events of the kind `warning`. */
  readonly alerts: readonly string[];
  /** Joins the `self` port to the network namespace of a process, in place of any earlier one. */
  connectSelf(pid: number): Promise<void>;
  /** Only with `wholeMachine`. Sessions stay, and a NIC that keeps its place is not disturbed. */
  setPorts(wan: string, lan: readonly string[]): Promise<void>;
  /** Resolves with the cause if the packet thread dies. */
  readonly failure: Promise<Error>;
  /** A clean stop: empties the cache, leaves the ports down and removes the daemon's own devices. */
  stop(): Promise<void>;
}

const BRIDGE_NOTICE =
  "This machine's own firewall rules also apply between the LAN ports. " +
  'To stop that, run "sysctl net.bridge.bridge-nf-call-iptables=0", and the same for ip6tables and arptables.';

function selfState(ifindex: number): SideState {
  const port = { mac: INNER.gatewayMac, mtu: SELF_MTU, up: ifindex !== 0 };
  const exit = { device: ifindex, mtu: SELF_MTU, detour: 0 };
  return { port, exit, punt: 0, tap: ifindex, isSwitch: false, nics: [] };
}

/** Whatever `own` lacks is a request for the packet thread. */
function withRequests(own: Partial<Dataplane>, thread: PacketThread): Dataplane {
  return new Proxy(own as Dataplane, {
    get(target, name) {
      // With a `then`, it would pass for a promise.
      if (name in target || typeof name === 'symbol' || name === 'then') return Reflect.get(target, name);
      return (...args: unknown[]) => thread.request(name, ...args);
    },
  });
}

/** A commit asks `admits` and then `apply` about the same rules. */
const policies = new WeakMap<Rules, Policy>();

function policyOf(rules: Rules): Policy {
  const policy = policies.get(rules) ?? compilePolicy(rules);
  policies.set(rules, policy);
  return policy;
}

class LinuxForwarding implements Forwarding {
  readonly dataplane: Dataplane;
  readonly notices: string[] = [];
  readonly alerts: string[] = [];
  readonly failure: Promise<Error>;
  private readonly ports: PortSet;
  private readonly lanes: PortLanes;
  private readonly selfLink: SelfLink;
  private readonly wholeMachine: ForwardingOptions['wholeMachine'];
  private readonly thread = new PacketThread((notice) => this.hear(notice));
  private readonly listeners = new Set<(event: DataplaneEvent) => void>();
  private self = selfState(0);
  /** Loaded with the first tunnel. */
  private tunnels: Promise<TunnelSet> | undefined;
  /** Work on devices is done one piece at a time. */
  private readonly deviceWork = new Turns();
  private isRefreshDue = false;
  private stopping: Promise<void> | undefined;
  private fail: (cause: Error) => void = () => {};

  constructor(ports: PortSet, { wholeMachine }: ForwardingOptions) {
    this.ports = ports;
    this.lanes = new PortLanes(ports);
    this.wholeMachine = wholeMachine;
    this.selfLink = new SelfLink(ports.wiring.prefix);
    this.failure = new Promise((resolve) => {
      this.fail = resolve;
    });
    this.thread.ended.then((cause) => this.stopping ?? this.fail(cause));
    this.dataplane = withRequests(this.ownRequests(), this.thread);
  }

  async start({ rules, cache, maxSessions }: ForwardingOptions): Promise<void> {
    try {
      await this.ports.claim();
    } catch (error) {
      await this.thread.end();
      throw error;
    }
    try {
      await this.deviceWork.take(async () => {
        const policy = compilePolicy(rules);
        if (this.ports.hasLeftovers) this.lanes.inherit();
        await this.ports.open();
        const warning = await this.lanes.follow(rules);
        if (warning) this.alerts.push(warning);
        for (const [side, { tap }] of this.ports.sides.entries()) this.thread.listen(side, tap);
        await this.startThread({ policy, cache, capacity: maxSessions ?? sessionsThatFit(cache), sides: this.sides });
      });
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  connectSelf(pid: number): Promise<void> {
    return this.deviceWork.take(async () => {
      if (this.stopping) throw new Error('forwarding has stopped.');
      await this.selfLink.connect(pid, (ifindex) => {
        this.thread.listen(SELF, ifindex);
        this.self = selfState(ifindex);
        return this.thread.request('setSides', this.sides);
      });
    });
  }

  setPorts(wan: string, lan: readonly string[]): Promise<void> {
    return this.deviceWork.take(async () => {
      if (this.stopping) return;
      await this.ports.reassign(wan, lan, () => this.thread.request('setSides', this.sides));
      await this.refreshPorts();
    });
  }

  stop(): Promise<void> {
    this.stopping ??= this.deviceWork.take(async () => {
      await (await this.tunnels)?.close();
      await Promise.all([this.thread.end(), this.ports.close(), this.selfLink.remove()]);
    });
    return this.stopping;
  }

  private get sides(): SideState[] {
    return [...this.ports.sides, this.self];
  }

  private async startThread(options: PumpOptions): Promise<void> {
    const { whyNoCache, whyNoRings, sessionsTakenOver } = await this.thread.request<StartReport>('start', options);
    this.watchThread();
    if (sessionsTakenOver > 0) this.notices.push(`Sessions taken over from the flow cache: ${sessionsTakenOver}.`);
    if (whyNoCache) {
      await this.ports.wiring.removeCache(this.ports.present);
      this.notices.push(`The flow cache is off, as ${whyNoCache}. Every packet goes through the engine.`);
    }
    if (whyNoRings) this.notices.push(`The engine's queues are not shared fairly in a flood (${whyNoRings}).`);
    if (this.ports.wiring.hasSwitch && hostFiltersBridges()) this.notices.push(BRIDGE_NOTICE);
  }

  /** The questions also show the packet thread that this one is alive. */
  private watchThread(): void {
    const watch = new StallWatch(PACKET_THREAD);
    const timer = setInterval(() => {
      watch.look();
      this.thread.request('status').then(
        () => watch.heard(),
        () => {},
      );
    }, ASK_EVERY_MS);
    void this.thread.ended.then(() => clearInterval(timer));
  }

  private ownRequests(): Partial<Dataplane> {
    return {
      apply: (rules) => this.apply(rules),
      admits: async (rules, ...rest) => this.thread.request('admits', policyOf(rules), ...rest),
      trace: async (packet, rules) => this.thread.request('trace', packet, rules && policyOf(rules)),
      refusedBy: async (rules, ...rest) => this.thread.request('refusedBy', policyOf(rules), ...rest),
      ports: () => reportPorts(this.ports.wiring),
      portBytes: () => reportPortBytes(this.ports.wiring),
      tap: async (side) => {
        const links = await readLinks();
        return new NicCapture(this.ports.wiring.sides[side].nics.flatMap((name) => links.get(name) ?? []));
      },
      laneCounts: () => this.deviceWork.take(() => this.lanes.counts()),
      runTunnels: async (plans, chores) => (await this.tunnelSet()).run(plans, chores),
      macOf: (side) => this.sides[side].port.mac,
      onEvent: (listener) => {
        this.listeners.add(listener);
        return () => this.listeners.delete(listener);
      },
    };
  }

  /** The queues come first, so that no packet is marked for one that is not there yet. */
  private async apply(rules: Rules): Promise<void> {
    const policy = policyOf(rules);
    if (!this.lanes.isIdleFor(rules)) {
      this.warn(await this.deviceWork.take(async () => (this.stopping ? undefined : this.lanes.follow(rules))));
    }
    await this.thread.request('apply', policy);
  }

  private warn(text: string | undefined): void {
    if (text) this.announce([{ kind: 'warning', text }]);
  }

  private tunnelSet(): Promise<TunnelSet> {
    if (this.stopping) throw new Error('forwarding has stopped.');
    this.tunnels ??= import('../../drivers/linux/tunnel-set.ts').then(
      ({ TunnelSet }) =>
        new TunnelSet(this.ports.wiring.prefix, {
          listen: (tap) => this.thread.listen(TUNNELS, tap),
          serve: (ports) => this.thread.request('setTunnelPorts', ports),
        }),
    );
    return this.tunnels;
  }

  private hear(notice: Notice): void {
    if (notice.kind === 'events') {
      this.announce(notice.events);
    } else if (!this.isRefreshDue) {
      this.isRefreshDue = true;
      this.deviceWork
        .take(() => this.refreshPorts())
        .catch((error) => this.warn(`The ports could not be checked: ${error.message}`));
    }
  }

  private async refreshPorts(): Promise<void> {
    this.isRefreshDue = false;
    if (this.stopping) return;
    const events = await this.ports.refresh();
    const { lostDevice } = this.ports;
    if (lostDevice) this.fail(new Error(`the device ${lostDevice} was deleted. Start Ashlar again.`));
    this.warn(await this.lanes.refresh());
    await this.thread.request('setSides', this.sides);
    this.announce(events);
    this.wholeMachine?.devicesChanged();
  }

  private announce(events: readonly DataplaneEvent[]): void {
    for (const event of events) for (const listener of this.listeners) listener(event);
  }
}

/** Resolves once traffic flows. A missing NIC or right is an error whose message is fit for the user. */
export async function startForwarding(options: ForwardingOptions): Promise<Forwarding> {
  const ports = new PortSet(options.wan, options.lan, options.wholeMachine !== undefined);
  const forwarding = new LinuxForwarding(ports, options);
  await forwarding.start(options);
  return forwarding;
}
