/** Lets a browser on this machine see the appliance's pages as a lab host does. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { LAN_STEALTH_ADDRESS } from '../../../../../os/engine/rules.ts';
import { formatIp } from '../../../../../os/wire/address.ts';
import type { Host } from '../network/host.ts';
import { environment } from '../network/program.ts';

const LOOPBACK = '127.0.0.1';
const APPLIANCE = formatIp(LAN_STEALTH_ADDRESS);
/** Each is a process. A browser opens six. */
const MOST_CONNECTIONS = 32;

function carry(socket: Socket, host: Host): void {
  const [program, ...words] = host.commandLine(['nc', '-4', '-N', APPLIANCE, '80']);
  // A session of its own keeps the terminal's Ctrl-C from it.
  const relay = spawn(program, words, { detached: true, env: environment, stdio: ['pipe', 'pipe', 'ignore'] });
  for (const end of [relay, relay.stdin, socket]) end.on('error', () => socket.destroy());
  socket.on('close', () => {
    relay.stdin.end();
    relay.stdout.destroy();
  });
  socket.pipe(relay.stdin);
  relay.stdout.pipe(socket);
}

export class BrowserDoor {
  readonly #server: Server;
  readonly #sockets = new Set<Socket>();

  private constructor(server: Server) {
    this.#server = server;
    server.on('connection', (socket) => this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket))));
  }

  /** Port 0 takes any that is free. */
  static async open(host: Host, port: number): Promise<BrowserDoor> {
    // The host keeps its address when the pages make the appliance a router, and its old router is then out of reach.
    await host.ip(`route replace ${APPLIANCE} dev eth0`);
    const server = createServer((socket) => carry(socket, host));
    server.maxConnections = MOST_CONNECTIONS;
    await once(server.listen(port, LOOPBACK), 'listening').catch(({ code }: NodeJS.ErrnoException) => {
      throw new Error(`Port ${port} of this machine cannot be used (${code}). Give another, or none.`);
    });
    return new BrowserDoor(server);
  }

  get url(): string {
    return `http://${LOOPBACK}:${(this.#server.address() as AddressInfo).port}/`;
  }

  /** Connections from an address that the host no longer has would hang, and the browser with them. */
  dropConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  close(): void {
    this.#server.close();
  }
}
