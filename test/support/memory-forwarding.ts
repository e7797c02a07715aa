// The real engine behind the Dataplane interface, with no NICs, threads or cache.
import { finish, MEMORY_PORTS } from '../../drivers/memory/memory-engine.ts';
import { Engine } from '../../os/engine/engine.ts';
import { compilePolicy } from '../../os/engine/policy.ts';
import { LAN, type Rules, type Side, WAN } from '../../os/engine/rules.ts';
import type { Clock } from '../../os/features/clock.ts';
import type { Dataplane, DataplaneEvent } from '../../os/features/dataplane.ts';
import type { Forwarding, ForwardingOptions } from '../../os/runtime/forwarding.ts';

/** The appliance's own, by side. */
export const OWN_MACS = MEMORY_PORTS.map(({ mac }) => mac);
const NO_TRAFFIC = { packets: 0, bytes: 0, errors: 0, dropped: 0 };

export class MemoryForwarding implements Forwarding {
  readonly notices = [];
  readonly alerts = [];
  fail: (cause: Error) => void;
  readonly failure = new Promise<Error>((resolve) => {
    this.fail = resolve;
  });
  readonly dataplane: Dataplane;
  readonly options: ForwardingOptions;
  /** Every frame that the engine has sent. A test may empty it. */
  readonly sent: { side: Side; frame: Buffer }[] = [];
  /** Every set of rules that has been in force, the present one last. */
  readonly applied: Rules[];
  /** Called for each frame sent, once the engine has returned, so it may answer with `receive`. */
  onFrame?: (side: Side, frame: Buffer) => void;
  /** In place of the WireGuard devices. */
  runTunnels = (plans, _chores) => plans.map(({ side }) => ({ side }));
  isStopped = false;
  readonly #engine: Engine;
  readonly #clock: Clock;
  readonly #carried = [WAN, LAN].map(() => ({ receivedBytes: 0, sentBytes: 0 }));
  readonly #taps = new Map<object[], Side>();
  readonly #listeners = new Set<(event: DataplaneEvent) => void>();

  constructor(options: ForwardingOptions, clock: Clock) {
    this.options = options;
    this.applied = [options.rules];
    this.#clock = clock;
    let seed = 1;
    this.#engine = new Engine(
      {
        capacity: options.maxSessions ?? 10_000,
        ports: MEMORY_PORTS,
        random: () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0),
        output: {
          send: (side, bytes, start, length) => this.#send(side, Buffer.from(bytes.subarray(start, start + length))),
          event: (event) => queueMicrotask(() => this.announce(event)),
        },
      },
      compilePolicy(options.rules),
      clock.uptime(),
    );
    const requests = Object.keys(this.#engine.control).map((name) => [name, (...args) => this.#request(name, ...args)]);
    this.dataplane = { ...Object.fromEntries(requests), ...this.#ownRequests() };
  }

  /** A frame arrives on a side. */
  receive(side: Side, frame: Uint8Array) {
    this.tick();
    this.#cross(side, Buffer.from(frame), false);
    // The engine may grow a frame in place.
    this.#engine.receive(side, Buffer.concat([frame], frame.length + 256), 0, frame.length);
  }

  /** Tells the daemon of an event, as the packet thread would. */
  announce(event: DataplaneEvent) {
    for (const listener of this.#listeners) listener(event);
  }

  /** Brings the engine up to the clock. */
  tick() {
    this.#engine.setTime(this.#clock.uptime());
    while (this.#engine.tick());
  }

  async connectSelf() {}

  async setPorts(wan: string, lan: readonly string[]) {
    Object.assign(this.options, { wan, lan });
  }

  async stop() {
    this.isStopped = true;
  }

  #send(side: Side, frame: Buffer) {
    this.sent.push({ side, frame });
    this.#cross(side, frame, true);
    queueMicrotask(() => this.onFrame?.(side, frame));
  }

  #cross(side: Side, bytes: Buffer, isOutgoing: boolean) {
    if (side > LAN) return;
    this.#carried[side][isOutgoing ? 'sentBytes' : 'receivedBytes'] += bytes.length;
    const port = side === WAN ? this.options.wan : this.options.lan[0];
    const frame = { port, isOutgoing, machineTimeUs: this.#clock.now() * 1000, wireBytes: bytes.length, bytes };
    for (const [frames, tapped] of this.#taps) if (tapped === side) frames.push(frame);
  }

  async #request(name: string, ...args: unknown[]) {
    this.tick();
    return finish(this.#engine.control[name](...args));
  }

  #ownRequests(): Partial<Dataplane> {
    const portOf = (name: string, side: Side) =>
      ({ name, side, mac: OWN_MACS[side], mtu: 1500, link: 'up', received: NO_TRAFFIC, sent: NO_TRAFFIC }) as const;
    return {
      apply: async (rules) => {
        await this.#request('apply', compilePolicy(rules));
        this.applied.push(rules);
      },
      admits: (rules, ...rest) => this.#request('admits', compilePolicy(rules), ...rest),
      trace: (packet, rules) => this.#request('trace', packet, rules && compilePolicy(rules)),
      refusedBy: (rules, ...rest) => this.#request('refusedBy', compilePolicy(rules), ...rest),
      ports: async () => [portOf(this.options.wan, WAN), ...this.options.lan.map((name) => portOf(name, LAN))],
      laneCounts: async () => [],
      portBytes: () =>
        [this.options.wan, this.options.lan[0]].map((name, side) => ({ name, side, ...this.#carried[side] })),
      tap: async (side) => {
        const frames = [];
        this.#taps.set(frames, side);
        return {
          take: (limit) => frames.splice(0, limit),
          takeMissed: () => 0,
          close: () => this.#taps.delete(frames),
        };
      },
      macOf: (side) => OWN_MACS[side],
      cache: async () => ({ on: false, reason: 'this is a test' }),
      runTunnels: async (plans, chores) => this.runTunnels(plans, chores),
      emptyCache: async () => {},
      onEvent: (listener) => {
        this.#listeners.add(listener);
        return () => void this.#listeners.delete(listener);
      },
    };
  }
}
