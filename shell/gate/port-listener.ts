/** A service's listening socket, which follows its settings, and the gate that all the services share. */
import { once } from 'node:events';
import { createServer, type Server, type ServerOpts, type Socket } from 'node:net';
import type { Link } from '../../os/services/link.ts';
import { type Log, type Service, sideOfListener } from '../../os/services/service.ts';
import type { NetworkOrigin } from '../tree/conversation.ts';
import { RemoteGate } from './client.ts';

const KEEP_ALIVE_MS = 60_000;
const REFUSAL_LOG_INTERVAL_MS = 10_000;

/** `settings` gives the latest that the service had while on. */
export type Accept<Settings> = (socket: Socket, origin: NetworkOrigin, settings: () => Settings) => void;

const gates = new WeakMap<Link, RemoteGate>();

export function gateOf(link: Link): RemoteGate {
  const known = gates.get(link);
  if (known) return known;
  const gate = new RemoteGate(link);
  gates.set(link, gate);
  void link.closed.then(() => gate.hangUpAll('% The appliance is stopping.'));
  return gate;
}

/** Logs connections that found no room, without flooding the log. */
export function refusalLog(log: Log): (origin: NetworkOrigin) => void {
  let last = -Infinity;
  return ({ way, address }) => {
    if (performance.now() - last < REFUSAL_LOG_INTERVAL_MS) return;
    last = performance.now();
    log(`Refused ${way} from ${address}: too many connections`, 'event');
  };
}

export class PortListener<Settings extends { readonly port: number }> implements Service<Settings> {
  readonly #way: NetworkOrigin['way'];
  readonly #options: ServerOpts;
  readonly #accept: Accept<Settings>;
  #server?: Server;
  #settings!: Settings;

  constructor(way: NetworkOrigin['way'], options: ServerOpts, accept: Accept<Settings>) {
    this.#way = way;
    this.#options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS, ...options };
    this.#accept = accept;
  }

  async update(settings: Settings | undefined): Promise<void> {
    const isSamePort = this.#server?.listening && settings?.port === this.#settings.port;
    if (settings) this.#settings = settings;
    if (isSamePort) return;
    this.#server?.close();
    this.#server = undefined;
    if (!settings) return;
    this.#server = createServer(this.#options, (socket) => this.#take(socket));
    // A failed accept loses one client and no more.
    this.#server.on('error', () => {});
    await once(this.#server.listen(settings.port, '0.0.0.0'), 'listening');
  }

  #take(socket: Socket): void {
    socket.on('error', () => socket.destroy());
    const { localAddress = '', localPort = 0, remoteAddress: address, remotePort: port = 0 } = socket;
    const side = sideOfListener(localAddress);
    if (!side || !address) socket.destroy();
    else this.#accept(socket, { way: this.#way, side, address, port, localPort }, () => this.#settings);
  }
}
