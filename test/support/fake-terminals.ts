// Terminals joined to a fake gate: in memory, or through a link and a loopback listener as in the services process.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { DAEMON_LIMITS, Link } from '../../os/services/link.ts';
import { Terminal } from '../../shell/cli/terminal.ts';
import { Wire } from '../../shell/cli/wire.ts';
import { RemoteGate } from '../../shell/gate/client.ts';
import { NETWORK_CALLERS, serveGate } from '../../shell/gate/server.ts';
import { FakeGate } from './fake-gate.ts';
import { Transcript } from './transcript.ts';

export const FROM_LAN = { way: 'ssh', side: 'lan', address: '198.51.100.7', port: 40000, localPort: 22 };

/** A terminal that is logged in and has shown its first prompt. */
export async function memoryTerminal({ columns = 80, rows = 24, type = 'xterm', ...settings } = {}) {
  const gate = new FakeGate(settings);
  const [input, output] = [new PassThrough(), new PassThrough()];
  const wire = Object.assign(new Wire(input, output), { columns, rows, type });
  const terminal = new Terminal(wire);
  const screen = new Transcript(output);
  const status = terminal.run(await gate.login({ way: 'serial' }, { kind: 'none' }, terminal));
  await new Promise(setImmediate);
  await screen.expect('box#');
  return { gate, input, output, wire, terminal, screen, status, type: (keys) => input.write(keys) };
}

/** Neither the listener nor its connections keep the test's process alive. */
export async function listen(accept): Promise<number> {
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => accept(socket.unref()));
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return server.address().port;
}

/** The services' end of a link whose other end serves `gate` as the daemon does. */
export async function linkTo(gate) {
  const port = await listen((socket) => serveGate(new Link(socket, DAEMON_LIMITS), gate, NETWORK_CALLERS));
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).unref();
  return { socket, link: new Link(socket) };
}

/** Resolves to the port where `serve` takes each caller. */
export async function serveOnLoopback(gate, way, serve): Promise<number> {
  const remote = new RemoteGate((await linkTo(gate)).link);
  return listen(async (socket) => {
    socket.on('error', () => {});
    await serve({ socket, origin: { ...FROM_LAN, way }, gate: remote, loggedIn() {} });
    socket.end();
  });
}
