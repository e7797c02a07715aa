/** How many web connections are let in, and how slow they may be. Each side has its own room. */

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Clock } from '../../../os/features/clock.ts';
import type { NetworkOrigin } from '../../tree/conversation.ts';

const INSIDE = { inAll: 256, perSource: 64 };
const OUTSIDE = { inAll: 64, perSource: 16 };
const ROOM = { lan: INSIDE, wan: OUTSIDE, tunnel: OUTSIDE };

export const KEEP_ALIVE_MS = 10_000;
/** For a whole request head, the TLS handshake included, from the connection's start or its last answer. */
const HEAD_WITHIN_MS = 15_000;
/** A body that is being waited for must end, or bring this much, in each such time. */
const BODY_PACE = { bytes: 20_000, withinMs: 20_000 };
const UNREAD_FOR_MS = 60_000;
const MOST_PIPELINED = 8;
const CHECK_INTERVAL_MS = 1000;

/** A count of bytes, and when it was taken. */
interface Mark {
  readonly bytes: number;
  readonly at: number;
}

export class Connection {
  readonly origin: NetworkOrigin;
  readonly #socket: Socket;
  readonly #clock: Clock;
  readonly #unanswered = new Map<ServerResponse, (() => void)[]>();
  #request?: IncomingMessage;
  #idleSince: number;
  #read: Mark;
  #sent: Mark;
  #isRetired = false;

  constructor(socket: Socket, origin: NetworkOrigin, clock: Clock) {
    this.origin = origin;
    this.#socket = socket;
    this.#clock = clock;
    this.#idleSince = clock.uptime();
    this.#read = { bytes: 0, at: this.#idleSince };
    this.#sent = this.#read;
    // An answer that waits behind another hears nothing of the connection's end.
    socket.once('close', () => {
      for (const response of this.#unanswered.keys()) this.#finish(response);
    });
  }

  get isIdle(): boolean {
    return this.#unanswered.size === 0;
  }

  get isClosed(): boolean {
    return this.#socket.destroyed;
  }

  /** False when the request is not to be served. */
  begin(request: IncomingMessage, response: ServerResponse): boolean {
    if (this.#unanswered.size >= MOST_PIPELINED) this.close();
    if (this.isClosed || this.#isRetired) return false;
    this.#request = request;
    this.#read = { bytes: this.#socket.bytesRead, at: this.#clock.uptime() };
    this.#unanswered.set(response, []);
    response.once('close', () => this.#finish(response));
    return true;
  }

  endOf(response: ServerResponse): Promise<void> {
    return new Promise((resolve) => this.#unanswered.get(response)?.push(resolve) ?? resolve());
  }

  /** It finishes its answers, and takes no more requests. */
  retire(): void {
    this.#isRetired = true;
    for (const response of this.#unanswered.keys()) response.shouldKeepAlive = false;
    if (this.isIdle) this.#socket.destroySoon();
  }

  close(): void {
    this.#socket.destroy();
  }

  isTooSlow(): boolean {
    const at = this.#clock.uptime();
    if (this.isIdle) return at - this.#idleSince > HEAD_WITHIN_MS;
    const { bytesRead, bytesWritten, writableLength } = this.#socket;
    const isAwaited = this.#request?.complete === false && this.#request.readableLength === 0;
    if (!isAwaited || bytesRead - this.#read.bytes >= BODY_PACE.bytes) this.#read = { bytes: bytesRead, at };
    const sent = bytesWritten - writableLength;
    if (writableLength === 0 || sent !== this.#sent.bytes) this.#sent = { bytes: sent, at };
    return at - this.#read.at > BODY_PACE.withinMs || at - this.#sent.at > UNREAD_FOR_MS;
  }

  #finish(response: ServerResponse): void {
    for (const tell of this.#unanswered.get(response) ?? []) tell();
    this.#unanswered.delete(response);
    this.#idleSince = this.#clock.uptime();
    if (this.#isRetired && this.isIdle) this.#socket.destroySoon();
  }
}

export class Connections {
  readonly #clock: Clock;
  /** Oldest first. */
  readonly #open = new Set<Connection>();
  #isChecking = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Where there is none, the source that holds most gives up a connection, so that no few hosts can shut others out. */
  makeRoom({ side, address }: NetworkOrigin): boolean {
    const bySource = new Map<string, Connection[]>();
    let inAll = 0;
    for (const connection of this.#open) {
      const { origin } = connection;
      if (origin.side !== side || connection.isClosed) continue;
      if (bySource.get(origin.address)?.push(connection) === undefined) bySource.set(origin.address, [connection]);
      inAll++;
    }
    const own = bySource.get(address) ?? [];
    if (inAll < ROOM[side].inAll && own.length < ROOM[side].perSource) return true;
    const most = [...bySource.values()].reduce((a, b) => (b.length > a.length ? b : a), own);
    const leaving = most.find(({ isIdle }) => isIdle) ?? (most === own ? undefined : most[0]);
    leaving?.close();
    return leaving !== undefined;
  }

  add(socket: Socket, origin: NetworkOrigin): Connection {
    const connection = new Connection(socket, origin, this.#clock);
    this.#open.add(connection);
    socket.once('close', () => this.#open.delete(connection));
    if (!this.#isChecking) this.#check();
    return connection;
  }

  retireAllOf(address: string): void {
    for (const connection of this.#open) if (connection.origin.address === address) connection.retire();
  }

  #check(): void {
    for (const connection of this.#open) if (connection.isTooSlow()) connection.close();
    this.#isChecking = this.#open.size > 0;
    if (this.#isChecking) this.#clock.after(CHECK_INTERVAL_MS, () => this.#check());
  }
}
