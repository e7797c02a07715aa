/** The relay's UDP and TCP sockets on one address. Replies leave from that address, as the engine needs. */
import { createSocket, type Socket as DatagramSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import type { Endpoint } from './exchange.ts';
import { LARGEST_MESSAGE, readQuery } from './message.ts';
import type { Relay } from './relay.ts';
import { framed, messagesOf } from './stream.ts';

const RECEIVE_BUFFER_BYTES = 2 ** 20;
const MOST_CONNECTIONS = 64;
const MOST_CONNECTIONS_OF_ONE = 16;
/** How long a client has for each whole query (RFC 7766 section 6.2.3). */
const IDLE_MS = 10_000;
const MOST_PIPELINED = 32;

export class Listener {
  readonly #relay: Relay;
  readonly #admits: (client: string) => boolean;
  readonly #udp: DatagramSocket;
  readonly #tcp: Server;
  readonly #connections = new Map<Socket, string>();
  #isClosed = false;

  constructor(relay: Relay, admits: (client: string) => boolean) {
    this.#relay = relay;
    this.#admits = admits;
    this.#udp = createSocket({
      type: 'udp4',
      recvBufferSize: RECEIVE_BUFFER_BYTES,
      // Every address is already a number. Node's own look-up would cost each reply a turn of the event loop.
      lookup: (address, _, done) => done(null, address, 4),
    });
    this.#udp.on('message', (bytes, sender) => this.#takeDatagram(bytes, sender));
    this.#tcp = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => void this.#serve(socket));
    // A failed send or accept loses one client and no more.
    for (const socket of [this.#udp, this.#tcp]) socket.on('error', () => {});
  }

  /** Resolves to the port, which is the kernel's choice for port 0. */
  async open({ address, port }: Endpoint): Promise<number> {
    await once(this.#tcp.listen(port, address), 'listening');
    const bound = once(this.#udp, 'listening');
    this.#udp.bind((this.#tcp.address() as Endpoint).port, address);
    await bound;
    return this.#udp.address().port;
  }

  close(): void {
    this.#isClosed = true;
    this.#udp.close();
    this.#tcp.close();
    for (const socket of this.#connections.keys()) socket.destroy();
  }

  #takeDatagram(bytes: Buffer, sender: RemoteInfo): void {
    // Node throws on a send to port 0.
    const query = sender.port !== 0 && this.#admits(sender.address) ? readQuery(bytes) : undefined;
    if (!query) return;
    const reply = this.#relay.reply(query, sender.address, query.largestDatagram);
    if (reply instanceof Promise) void reply.then((late) => this.#sendLate(late, sender));
    else this.#udp.send(reply, sender.port, sender.address);
  }

  #sendLate(reply: Buffer, { address, port }: RemoteInfo): void {
    if (!this.#isClosed) this.#udp.send(reply, port, address);
  }

  #hasRoomFor(client: string): boolean {
    const clients = [...this.#connections.values()];
    const own = clients.filter((other) => other === client);
    return clients.length < MOST_CONNECTIONS && own.length < MOST_CONNECTIONS_OF_ONE;
  }

  async #serve(socket: Socket): Promise<void> {
    const client = socket.remoteAddress;
    socket.on('error', () => {});
    if (!client || !this.#admits(client) || !this.#hasRoomFor(client)) return void socket.destroy();
    const idle = setTimeout(() => socket.destroy(), IDLE_MS);
    this.#connections.set(socket, client);
    socket.on('close', () => {
      clearTimeout(idle);
      this.#connections.delete(socket);
    });
    await this.#converse(socket, client, idle).catch(() => socket.destroy());
  }

  /** Queries are served together, and each is answered when it can be (RFC 7766 section 6.2.1.1). */
  async #converse(socket: Socket, client: string, idle: NodeJS.Timeout): Promise<void> {
    const unsent = new Set<Promise<unknown>>();
    for await (const message of messagesOf(socket)) {
      const query = readQuery(message);
      if (!query || socket.destroyed) break;
      idle.refresh();
      const sending: Promise<unknown> = Promise.resolve(this.#relay.reply(query, client, LARGEST_MESSAGE))
        .then((reply) => new Promise((written) => socket.write(framed(reply), written)))
        .then(() => unsent.delete(sending));
      unsent.add(sending);
      if (unsent.size >= MOST_PIPELINED) await Promise.race(unsent);
    }
    await Promise.all(unsent);
    socket.end();
  }
}
