/** Sends the appliance's own pings, and matches the engine's answers to them. */

import { randomInt } from 'node:crypto';
import { clause } from '../../config/grammar.ts';
import type { Reference } from '../../config/reference.ts';
import { orTunnel, wanOrLan } from '../../config/values/sides.ts';
import type { Ping, PingOutcome } from '../../engine/reports.ts';
import type { Ipv4 } from '../../wire/address.ts';
import type { Cancel } from '../clock.ts';
import type { DataplaneEvent } from '../dataplane.ts';
import { routerAddress } from '../routing/declarations.ts';
import { heldLeases, leasedGateway } from '../routing/subnets.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { sidesNamed } from '../tunnels/sides.ts';

/** With either, a ping skips routes, port maps, bonding and filters. */
export const pinning = {
  side: clause('Leave by this side, whatever the routes say', orTunnel(wanOrLan)),
  gateway: clause('Go by this router, whatever the routes say', routerAddress),
};

interface Pinning {
  readonly side?: 'wan' | 'lan' | Reference;
  readonly gateway?: Ipv4 | 'dhcp';
}

export interface Probe extends Pinning, Pick<Ping, 'ttl' | 'payloadBytes'> {
  readonly address: Ipv4;
}

export type Echo =
  | { readonly outcome: PingOutcome; readonly from: Ipv4; readonly roundTripMs: number }
  | { readonly outcome: 'timeout' | 'not-sent' };

const IDENTIFIERS = 0x10000;

interface Waiting {
  readonly sentAt: number;
  readonly cancel: Cancel;
  readonly resolve: (echo: Echo) => void;
}

class Pinger implements Running {
  readonly #context: RunningContext;
  readonly #waiting = new Map<number, Waiting>();
  #identifier = randomInt(IDENTIFIERS);

  constructor(context: RunningContext) {
    this.#context = context;
  }

  /** Never rejects. */
  send(probe: Probe, timeoutMs: number): Promise<Echo> {
    const { clock, dataplane } = this.#context;
    const path = this.#pathOf(probe);
    if (!path || (probe.side && path.side === undefined)) return Promise.resolve({ outcome: 'not-sent' });
    const token = this.#newToken();
    return new Promise((resolve) => {
      const cancel = clock.after(timeoutMs, () => this.#settle(token, { outcome: 'timeout' }));
      const giveUp = () => this.#settle(token, { outcome: 'not-sent' });
      this.#waiting.set(token, { sentAt: clock.uptime(), cancel, resolve });
      dataplane
        .ping({ token, target: probe.address, ttl: probe.ttl, payloadBytes: probe.payloadBytes, ...path })
        .then((isSent) => isSent || giveUp(), giveUp);
    });
  }

  event(event: DataplaneEvent): void {
    if (event.kind !== 'ping') return;
    const { token, outcome, from } = event;
    const sentAt = this.#waiting.get(token)?.sentAt;
    if (sentAt === undefined) return;
    this.#settle(token, { outcome, from, roundTripMs: this.#context.clock.uptime() - sentAt });
  }

  stop(): void {
    for (const token of this.#waiting.keys()) this.#settle(token, { outcome: 'timeout' });
  }

  /** The low half tells the engine's sessions apart. The high half makes a reply hard to forge. */
  #newToken(): number {
    this.#identifier = (this.#identifier + 1) % IDENTIFIERS;
    return randomInt(IDENTIFIERS) * IDENTIFIERS + this.#identifier;
  }

  /** Nothing while `gateway dhcp` has no lease. */
  #pathOf(probe: Pinning): Pick<Ping, 'side' | 'gateway'> | undefined {
    const side = probe.side && sidesNamed(probe.side, this.#context.configuration()).at(0);
    if (probe.gateway !== 'dhcp') return { side, gateway: probe.gateway };
    const leases = heldLeases(this.#context.configuration(), this.#context.live());
    const lease = leasedGateway(leases, side === undefined ? [] : [side]);
    return lease && { side: lease.side, gateway: lease.gateway };
  }

  #settle(token: number, echo: Echo): void {
    const waiting = this.#waiting.get(token);
    this.#waiting.delete(token);
    waiting?.cancel();
    waiting?.resolve(echo);
  }
}

export const pinger = runningPart((context) => new Pinger(context));
