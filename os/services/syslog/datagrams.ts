/** Sends syslog messages over UDP (RFC 5426), one in each datagram. */
import { createSocket, type Socket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';

/** A new socket is a new session, which follows the routes and filters of the day. */
const SOCKET_MS = 30_000;
/** A backlog leaves in bursts that a server's socket has room for. */
const BURST = 50;
const BURST_GAP_MS = 10;

export interface SyslogBatch {
  readonly address: string;
  readonly port: number;
  readonly messages: readonly string[];
}

let current: { readonly socket: Socket; readonly openedAt: number } | undefined;

function freshSocket(): Socket {
  if (current && performance.now() - current.openedAt < SOCKET_MS) return current.socket;
  current?.socket.close();
  // Each send hears of its own fault.
  current = { socket: createSocket('udp4').on('error', () => {}), openedAt: performance.now() };
  return current.socket;
}

export async function send({ address, port, messages }: SyslogBatch): Promise<void> {
  const socket = freshSocket();
  for (const [index, message] of messages.entries()) {
    if (index > 0 && index % BURST === 0) await sleep(BURST_GAP_MS);
    await new Promise<void>((resolve, reject) => {
      socket.send(message, port, address, (error) => (error ? reject(error) : resolve()));
    });
  }
}
