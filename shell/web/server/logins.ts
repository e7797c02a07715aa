/** The web's open logins. Each is one conversation with the daemon, which many requests share. */

import type { Clock } from '../../../os/features/clock.ts';
import type { Proof, RemoteGate } from '../../gate/client.ts';
import type { Conversation, NetworkOrigin, Screen } from '../../tree/conversation.ts';
import type { DeskStanding } from '../../tree/desk/desk.ts';
import type { Visit } from '../visit.ts';

const MOST_LOGINS = 512;
const MOST_PER_USER = 64;
const MOST_MEMORIES = 32;
const SWEEP_INTERVAL_MS = 10_000;
/** A login that needed nothing typed comes back by itself, so it need not wait out a `timeout never`. */
const UNTYPED_IDLE_MS = 10 * 60_000;

class Memory extends Map<string, unknown> {
  override set(key: string, value: unknown): this {
    this.delete(key);
    const [oldest] = this.keys();
    if (this.size >= MOST_MEMORIES) this.delete(oldest);
    return super.set(key, value);
  }
}

export interface WebLogin {
  readonly conversation: Conversation;
  readonly memory: Visit['memory'];
  readonly proof: Proof['kind'];
  /** As its latest request began. */
  standing: DeskStanding;
  lastActive: number;
  /** Requests under way that count as activity. */
  busy: number;
}

/** A login holds only for the host, side and scheme that made it, so a cookie is of no use anywhere else. */
function keyOf({ way, side, address }: NetworkOrigin, name: string): string {
  return `${way} ${side} ${address} ${name}`;
}

export class WebLogins {
  readonly #gate: RemoteGate;
  readonly #clock: Clock;
  readonly #open = new Map<string, WebLogin>();
  readonly #opening = new Map<string, Promise<WebLogin | undefined>>();
  #isSweeping = false;

  constructor(gate: RemoteGate, clock: Clock) {
    this.#gate = gate;
    this.#clock = clock;
  }

  /** With its standing brought up to date. Nothing once it has ended. */
  async find(origin: NetworkOrigin, name: string): Promise<WebLogin | undefined> {
    const key = keyOf(origin, name);
    const login = this.#open.get(key);
    if (!login) return undefined;
    const standing = await login.conversation.desk.standing().catch(() => undefined);
    if (standing) login.standing = standing;
    // The daemon hangs up on a login that it has ended, once that has had its last words.
    if (standing && this.#hasLapsed(login)) this.#close(key, login);
    return standing && this.#open.get(key);
  }

  /** Requests that come together get one login. */
  open(origin: NetworkOrigin, name: string, proof: Proof): Promise<WebLogin | undefined> {
    const key = keyOf(origin, name);
    const opening = this.#opening.get(key) ?? this.#logIn(key, origin, proof).finally(() => this.#opening.delete(key));
    this.#opening.set(key, opening);
    return opening;
  }

  close(origin: NetworkOrigin, name: string): void {
    const key = keyOf(origin, name);
    this.#close(key, this.#open.get(key));
  }

  keepAwake(login: WebLogin, until: Promise<void>): void {
    login.busy++;
    void until.then(() => {
      login.busy--;
      login.lastActive = this.#clock.uptime();
    });
  }

  async #logIn(key: string, origin: NetworkOrigin, proof: Proof): Promise<WebLogin | undefined> {
    let login: WebLogin | undefined;
    const screen: Screen = {
      interactive: false,
      print: async () => {},
      ask: async () => undefined,
      hangUp: () => this.#close(key, login),
    };
    const conversation = await this.#gate.login(origin, proof, screen);
    if (!conversation) return undefined;
    const standing = await conversation.desk.standing().catch(() => conversation.close());
    if (!standing) return undefined;
    this.#close(key, this.#open.get(key));
    this.#makeRoom(standing.user);
    login = {
      conversation,
      memory: new Memory(),
      proof: proof.kind,
      standing,
      lastActive: this.#clock.uptime(),
      busy: 0,
    };
    this.#open.set(key, login);
    if (!this.#isSweeping) this.#sweep();
    return login;
  }

  #makeRoom(user: string | undefined): void {
    const all = [...this.#open].sort(([, a], [, b]) => a.lastActive - b.lastActive);
    const own = all.filter(([, { standing }]) => standing.user === user);
    if (own.length >= MOST_PER_USER) this.#close(...own[0]);
    else if (all.length >= MOST_LOGINS) this.#close(...all[0]);
  }

  #hasLapsed({ proof, standing, lastActive, busy }: WebLogin): boolean {
    if (proof === 'none' && !(standing.isOpen && standing.viewAreas.length > 0)) return true;
    const limit = proof === 'password' ? standing.idleTimeoutMs || Infinity : UNTYPED_IDLE_MS;
    return busy === 0 && this.#clock.uptime() - lastActive >= limit;
  }

  #close(key: string, login: WebLogin | undefined): void {
    if (!login || this.#open.get(key) !== login) return;
    this.#open.delete(key);
    login.conversation.close();
  }

  #sweep(): void {
    for (const [key, login] of this.#open) if (this.#hasLapsed(login)) this.#close(key, login);
    this.#isSweeping = this.#open.size > 0;
    if (this.#isSweeping) this.#clock.after(SWEEP_INTERVAL_MS, () => this.#sweep());
  }
}
