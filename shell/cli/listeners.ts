/** The telnet and SSH services: their listening sockets, and the life of each connection. */
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { type Link, LinkClosed } from '../../os/services/link.ts';
import { type Service, type ServiceContext, sideOfListener } from '../../os/services/service.ts';
import type { Origin } from '../tree/conversation.ts';
import { ConnectionLimits } from './connection-limits.ts';
import { RemoteGate } from './gate-client.ts';
import { logIn } from './login-prompt.ts';
import { TelnetInput } from './telnet.ts';
import { Terminal } from './terminal.ts';
import { Wire } from './wire.ts';

const KEEP_ALIVE_MS = 60_000;
/** How long a client has to read its last output and close. */
const LINGER_MS = 5000;
const REFUSAL_LOG_INTERVAL_MS = 10_000;

export interface Caller {
  readonly socket: Socket;
  readonly origin: Origin;
  readonly gate: RemoteGate;
  loggedIn(): void;
}

/** Resolves when the connection has no more to say, and no login of it is pending. */
type Serve<Settings> = (caller: Caller, settings: Settings) => Promise<void>;

interface Lobby {
  readonly gate: RemoteGate;
  readonly limits: ConnectionLimits;
}

const lobbies = new WeakMap<Link, Lobby>();

/** Telnet and SSH share one gate and one set of limits. */
function lobbyOf(link: Link): Lobby {
  const known = lobbies.get(link);
  if (known) return known;
  const lobby = { gate: new RemoteGate(link), limits: new ConnectionLimits() };
  lobbies.set(link, lobby);
  void link.closed.then(() => lobby.gate.hangUpAll('% The appliance is stopping.'));
  return lobby;
}

/** Closing with input unread would reset the connection, and the client would lose the last lines. */
async function closeGently(socket: Socket): Promise<void> {
  if (socket.destroyed) return;
  const deadline = setTimeout(() => socket.destroy(), LINGER_MS);
  socket.removeAllListeners('data').end().resume();
  await new Promise((resolve) => socket.once('close', resolve));
  clearTimeout(deadline);
}

class Listener<Settings extends { readonly port: number }> implements Service<Settings> {
  readonly #way: 'telnet' | 'ssh';
  readonly #context: ServiceContext;
  readonly #serve: Serve<Settings>;
  #server?: Server;
  #settings?: Settings;
  #lastRefusal = -Infinity;

  constructor(way: 'telnet' | 'ssh', context: ServiceContext, serve: Serve<Settings>) {
    this.#way = way;
    this.#context = context;
    this.#serve = serve;
  }

  async update(settings: Settings | undefined): Promise<void> {
    const isSamePort = this.#server?.listening && settings?.port === this.#settings?.port;
    this.#settings = settings;
    if (isSamePort) return;
    this.#server?.close();
    this.#server = undefined;
    if (!settings) return;
    const options = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.#server = createServer(options, (socket) => void this.#accept(socket, this.#settings ?? settings));
    // A failed accept loses one client and no more.
    this.#server.on('error', () => {});
    await once(this.#server.listen(settings.port, '0.0.0.0'), 'listening');
  }

  async #accept(socket: Socket, settings: Settings): Promise<void> {
    socket.on('error', () => socket.destroy());
    const { localAddress = '', localPort = 0, remoteAddress: address, remotePort: port = 0 } = socket;
    const side = sideOfListener(localAddress);
    if (!side || !address) return void socket.destroy();
    const { gate, limits } = lobbyOf(this.#context.link);
    const seat = limits.admit(side, address);
    if (!seat) return this.#refuse(socket, address);
    try {
      const origin = { way: this.#way, side, address, port, localPort };
      await this.#serve({ socket, origin, gate, loggedIn: seat.loggedIn }, settings);
    } catch (error) {
      if (!(error instanceof LinkClosed))
        this.#context.log(`A ${this.#way} login from ${address} failed: ${error}`, 'event');
    }
    await closeGently(socket);
    seat.release();
  }

  /** An SSH server may send other lines before its version, too (RFC 4253 section 4.2). */
  #refuse(socket: Socket, address: string): void {
    socket.resume().end('% Error: Too many connections. Try again later.\r\n', () => socket.destroy());
    if (performance.now() - this.#lastRefusal < REFUSAL_LOG_INTERVAL_MS) return;
    this.#lastRefusal = performance.now();
    this.#context.log(`Refused ${this.#way} from ${address}: too many connections`, 'event');
  }
}

export async function serveTelnet({ socket, origin, gate, loggedIn }: Caller): Promise<void> {
  const input = new TelnetInput(socket);
  const wire = new Wire(input, socket, { encode: (text) => input.encode(text) });
  input.on('resize', (columns, rows) => wire.resize(columns, rows));
  input.on('type', (type) => {
    wire.type = type;
  });
  const terminal = new Terminal(wire);
  // A bare `nc` shows the negotiation as rubbish, which is best left on a row of its own.
  terminal.write('\n');
  const conversation = await logIn(terminal, (credentials) => gate.login(origin, credentials, terminal));
  if (!conversation) return;
  loggedIn();
  await terminal.run(conversation);
}

export function startTelnet(context: ServiceContext): Service<{ port: number }> {
  return new Listener('telnet', context, serveTelnet);
}

export function startSsh(context: ServiceContext): Service<{ port: number; hostKey: string }> {
  // ssh2 costs megabytes, which an appliance that nobody logs in to need not pay.
  return new Listener('ssh', context, async (caller, { hostKey }) =>
    (await import('./ssh.ts')).serveSsh(caller, hostKey),
  );
}
