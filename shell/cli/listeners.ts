/** The telnet and SSH services: the life of each connection. */
import type { Socket } from 'node:net';
import { type Link, LinkClosed } from '../../os/services/link.ts';
import type { Service, ServiceContext } from '../../os/services/service.ts';
import type { RemoteGate } from '../gate/client.ts';
import { gateOf, PortListener, refusalLog } from '../gate/port-listener.ts';
import type { Origin } from '../tree/conversation.ts';
import { ConnectionLimits } from './connection-limits.ts';
import { logIn } from './login-prompt.ts';
import { TelnetInput } from './telnet.ts';
import { Terminal } from './terminal.ts';
import { Wire } from './wire.ts';

/** How long a client has to read its last output and close. */
const LINGER_MS = 5000;

export interface Caller {
  readonly socket: Socket;
  readonly origin: Origin;
  readonly gate: RemoteGate;
  loggedIn(): void;
}

/** Resolves when the connection has no more to say, and no login of it is pending. */
type Serve<Settings> = (caller: Caller, settings: Settings) => Promise<void>;

const sharedLimits = new WeakMap<Link, ConnectionLimits>();

/** Telnet and SSH share one set of limits. */
function limitsOf(link: Link): ConnectionLimits {
  const limits = sharedLimits.get(link) ?? new ConnectionLimits();
  sharedLimits.set(link, limits);
  return limits;
}

/** Closing with input unread would reset the connection, and the client would lose the last lines. */
async function closeGently(socket: Socket): Promise<void> {
  if (socket.destroyed) return;
  const deadline = setTimeout(() => socket.destroy(), LINGER_MS);
  socket.removeAllListeners('data').end().resume();
  await new Promise((resolve) => socket.once('close', resolve));
  clearTimeout(deadline);
}

function listen<Settings extends { readonly port: number }>(
  way: 'telnet' | 'ssh',
  { link, log }: ServiceContext,
  serve: Serve<Settings>,
): Service<Settings> {
  const logRefusal = refusalLog(log);
  return new PortListener<Settings>(way, { allowHalfOpen: true }, async (socket, origin, settings) => {
    const seat = limitsOf(link).admit(origin.side, origin.address);
    if (!seat) {
      // An SSH server may send other lines before its version, too (RFC 4253 section 4.2).
      socket.resume().end('% Error: Too many connections. Try again later.\r\n', () => socket.destroy());
      return logRefusal(origin);
    }
    try {
      await serve({ socket, origin, gate: gateOf(link), loggedIn: seat.loggedIn }, settings());
    } catch (error) {
      if (!(error instanceof LinkClosed)) log(`A ${way} login from ${origin.address} failed: ${error}`, 'event');
    }
    await closeGently(socket);
    seat.release();
  });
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
  return listen('telnet', context, serveTelnet);
}

export function startSsh(context: ServiceContext): Service<{ port: number; hostKey: string }> {
  // ssh2 costs megabytes, which an appliance that nobody logs in to need not pay.
  return listen('ssh', context, async (caller, { hostKey }) => (await import('./ssh.ts')).serveSsh(caller, hostKey));
}
