/** Speaks HTTP, in TLS or not, on the connections that it is handed. */

import { constants } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import type { Clock } from '../../../os/features/clock.ts';
import type { ServiceContext, WebSettings } from '../../../os/services/service.ts';
import { gateOf, refusalLog } from '../../gate/port-listener.ts';
import type { NetworkOrigin } from '../../tree/conversation.ts';
import type { Arrival } from '../arrival.ts';
import type { WebEnv } from '../visit.ts';
import { speakerOver } from '../words/speaker.ts';
import { assemble } from './app.ts';
import { type Connection, Connections, KEEP_ALIVE_MS } from './connections.ts';
import { pages } from './every-page.ts';
import { WebLogins } from './logins.ts';
import { SecureSocket } from './secure-socket.ts';

type Identity = NonNullable<WebSettings['identity']>;

export interface SiteOptions extends ServiceContext {
  readonly clock: Clock;
  /** In place of the appliance's own. */
  readonly pages?: Hono<WebEnv>;
}

export class Site {
  readonly #server: Server;
  readonly #connections: Connections;
  readonly #logRefusal: (origin: NetworkOrigin) => void;
  readonly #callers = new WeakMap<Socket, { connection: Connection; settings: () => WebSettings }>();
  readonly #contexts = new WeakMap<Identity, SecureContext>();

  constructor({ link, log, clock, ...options }: SiteOptions) {
    this.#connections = new Connections(clock);
    this.#logRefusal = refusalLog(log);
    const logins = new WebLogins(gateOf(link), clock);
    const app = assemble({ pages: options.pages ?? pages, logins, log, speak: speakerOver(link) });
    const answer = getRequestListener((request, { incoming, outgoing }) => {
      return app.fetch(request, this.#arrivalOf(incoming as IncomingMessage, outgoing as ServerResponse));
    });
    const serve = (request: IncomingMessage, response: ServerResponse) => {
      if (this.#callers.get(request.socket)?.connection.begin(request, response)) void answer(request, response);
    };
    this.#server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, serve);
  }

  /** The socket must not have been read from. */
  accept(socket: Socket, origin: NetworkOrigin, settings: () => WebSettings): void {
    if (socket.destroyed) return;
    if (!this.#connections.makeRoom(origin)) {
      socket.destroy();
      this.#logRefusal(origin);
      return;
    }
    const { identity } = settings();
    const stream = identity ? new SecureSocket(socket, this.#contextOf(identity)) : socket;
    // A TLS socket that no tls.Server made tells of a failed handshake by this event alone.
    stream.on('_tlsError', () => stream.destroy());
    this.#callers.set(stream, { connection: this.#connections.add(stream, origin), settings });
    this.#server.emit('connection', stream);
    stream.resume();
  }

  #contextOf(identity: Identity): SecureContext {
    const { key, chain: cert } = identity;
    const secureOptions = constants.SSL_OP_NO_RENEGOTIATION;
    const context = this.#contexts.get(identity) ?? createSecureContext({ key, cert, secureOptions });
    this.#contexts.set(identity, context);
    return context;
  }

  #arrivalOf(incoming: IncomingMessage, outgoing: ServerResponse): Arrival {
    const caller = this.#callers.get(incoming.socket);
    if (!caller) throw new Error('a request came on no connection');
    const { origin } = caller.connection;
    const reconnect = () => this.#connections.retireAllOf(origin.address);
    return { incoming, origin, names: caller.settings().names, ended: caller.connection.endOf(outgoing), reconnect };
  }
}
