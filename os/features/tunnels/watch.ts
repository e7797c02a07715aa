/** Keeps a WireGuard device for each tunnel that is in profile, sends its keep-alives and listens for the peer's. */
import type { Entry } from '../../config/entry.ts';
import type { TunnelChores, TunnelPlan, TunnelStatus } from '../../engine/reports.ts';
import type { Side } from '../../engine/rules.ts';
import type { Cancel } from '../clock.ts';
import type { LiveState } from '../feature.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { Turns } from '../turns.ts';
import { BASE_PORT, tunnel } from './declarations.ts';
import { deriveKeys, type Keys } from './keys.ts';
import { PeerNames, peerAddress } from './peer-names.ts';
import { sideOfTunnel } from './sides.ts';

const { settings } = tunnel;
const BEAT_MS = 1000;

interface Pulse {
  receivedBytes: number;
  heardAt: number;
  isUp: boolean;
  needsReset: boolean;
}

class TunnelWatch implements Running {
  readonly names: PeerNames;
  readonly #context: RunningContext;
  readonly #derived = new WeakMap<Entry, Keys>();
  readonly #pulses = new Map<Side, Pulse>();
  readonly #faults = new Map<Side, string | undefined>();
  readonly #turns = new Turns();
  #cancelBeat: Cancel | undefined;
  #hasDevices = false;
  #isRunning = false;

  constructor(context: RunningContext) {
    this.#context = context;
    this.names = new PeerNames(context);
  }

  live(): Partial<LiveState> {
    return { addressOfPeer: (host) => this.names.get(host)?.address };
  }

  start(): void {
    this.#isRunning = true;
    this.#beatIn(0);
  }

  configurationChanged(): void {
    this.#beatIn(0);
  }

  liveChanged(): void {
    this.#beatIn(0);
  }

  async stop(): Promise<void> {
    this.#isRunning = false;
    await this.#turns.take(() => this.#run([], {})).catch(() => {});
  }

  /** Whether the peer's keep-alives are coming. Nothing when they are not expected. */
  hears(entry: Entry): boolean | undefined {
    return entry.get(settings.expectKeepalive) ? (this.#pulses.get(sideOfTunnel(entry))?.isUp ?? false) : undefined;
  }

  /** Of each tunnel that is in profile. */
  statuses(): Promise<TunnelStatus[]> {
    return this.#turns.take(() => {
      const entries = this.#active();
      return this.#run(entries, { read: entries.map(sideOfTunnel) });
    });
  }

  async #keysOf(entry: Entry): Promise<Keys> {
    const [peerKey, presharedKey] = [entry.get(settings.peerKey), entry.get(settings.presharedKey)];
    if (peerKey) return { privateKey: entry.get(settings.privateKey) as string, peerKey, presharedKey };
    const keys =
      this.#derived.get(entry) ??
      (await deriveKeys(
        entry.get(settings.secret) ?? '',
        entry.get(settings.number),
        entry.get(settings.reference) as number,
      ));
    this.#derived.set(entry, keys);
    return { ...keys, presharedKey: presharedKey ?? keys.presharedKey };
  }

  #active(): Entry[] {
    const entries = this.#isRunning ? this.#context.configuration().all(tunnel) : [];
    if (entries.length === 0) return [];
    const live = this.#context.live();
    return entries.filter((entry) => live.inProfile(entry));
  }

  #beatIn(ms: number): void {
    this.#cancelBeat?.();
    if (!this.#hasDevices && this.#active().length === 0) return;
    this.#cancelBeat = this.#context.clock.after(ms, () => this.#turns.take(() => this.#beat()));
  }

  async #beat(): Promise<void> {
    const { clock } = this.#context;
    const startedAt = clock.uptime();
    const entries = this.#active();
    const expecting = entries.filter((entry) => entry.get(settings.expectKeepalive));
    const read = expecting.map(sideOfTunnel);
    for (const side of this.#pulses.keys()) if (!read.includes(side)) this.#pulses.delete(side);
    const reset = read.filter((side) => this.#pulses.get(side)?.needsReset);
    const keepAlive = entries.filter((entry) => entry.get(settings.sendKeepalive)).map(sideOfTunnel);
    this.names.follow(entries);
    try {
      const statuses = await this.#run(entries, { keepAlive, reset, read });
      for (const [index, status] of statuses.entries()) {
        this.#noteFault(entries[index], status);
        if (expecting.includes(entries[index])) this.#listen(entries[index], status);
      }
    } finally {
      this.#beatIn(Math.max(0, startedAt + BEAT_MS - clock.uptime()));
    }
  }

  async #run(entries: readonly Entry[], chores: TunnelChores): Promise<TunnelStatus[]> {
    if (entries.length === 0 && !this.#hasDevices) return [];
    const plans: TunnelPlan[] = [];
    const live = this.#context.live();
    // One at a time, as each derivation takes 32 MB.
    for (const entry of entries) plans.push(await this.#planOf(entry, live));
    this.#hasDevices = plans.length > 0;
    return this.#context.dataplane.runTunnels(plans, chores);
  }

  async #planOf(entry: Entry, live: LiveState): Promise<TunnelPlan> {
    const address = peerAddress(entry, live);
    const farPort = entry.get(settings.peer)?.port ?? BASE_PORT + (entry.get(settings.reference) ?? 0);
    return {
      side: sideOfTunnel(entry),
      port: BASE_PORT + entry.get(settings.number),
      mtu: entry.get(settings.mtu),
      endpoint: address === undefined ? undefined : { address, port: farPort },
      ...(await this.#keysOf(entry)),
    };
  }

  #noteFault(entry: Entry, { side, fault }: TunnelStatus): void {
    const isNews = fault !== undefined && fault !== this.#faults.get(side);
    this.#faults.set(side, fault);
    if (isNews) this.#context.log.write('alert', `Tunnel ${entry.name} cannot be made: ${fault}`, { about: [entry] });
  }

  /** Any message that WireGuard accepts counts as a keep-alive. */
  #listen(entry: Entry, { side, peer }: TunnelStatus): void {
    const { clock, log } = this.#context;
    const now = clock.uptime();
    const pulse = this.#pulses.get(side) ?? { receivedBytes: 0, heardAt: -Infinity, isUp: false, needsReset: false };
    this.#pulses.set(side, pulse);
    if (peer && peer.receivedBytes > 0 && peer.receivedBytes !== pulse.receivedBytes) pulse.heardAt = now;
    pulse.receivedBytes = peer?.receivedBytes ?? pulse.receivedBytes;
    const isUp = now - pulse.heardAt < entry.get(settings.keepaliveTimeout);
    pulse.needsReset = pulse.isUp && !isUp;
    if (isUp === pulse.isUp) return;
    pulse.isUp = isUp;
    const news = isUp ? `is up, with its peer at ${peer?.endpoint}` : 'is down: its keep-alives have stopped';
    log.write('event', `Tunnel ${entry.name} ${news}`, { about: [entry] });
  }
}

export const tunnelWatch = runningPart((context) => new TunnelWatch(context));
