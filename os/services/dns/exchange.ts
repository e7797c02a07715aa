/** One question to one server. */
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect } from 'node:net';
import { type Answer, type Query, type Response, readResponse, writeQuery } from './message.ts';
import { framed, messagesOf } from './stream.ts';

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** `unreachable` also when the signal aborts. `failure` is the server's own word, and may be the name's fault. */
export type Outcome = Answer | 'failure' | 'unreachable';

type Ask = (server: Endpoint, query: Query, withEdns: boolean, signal: AbortSignal) => Promise<Response | undefined>;

const FIRST_PORT = 1024;
const NUMBERS = 0x10000;

/**
 * A new socket on any free port, and any id: a forger has 32 bits to guess (RFC 5452 section 9.2). As the socket is
 * connected, the kernel drops what other hosts send to it.
 */
const askByUdp: Ask = (server, query, withEdns, signal) =>
  new Promise((resolve) => {
    const id = randomInt(NUMBERS);
    const socket = createSocket({ type: 'udp4', signal });
    const finish = (response?: Response) => {
      resolve(response);
      if (!signal.aborted) socket.close();
    };
    socket.on('close', () => resolve(undefined));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'EADDRINUSE') socket.bind(randomInt(FIRST_PORT, NUMBERS));
      else finish();
    });
    socket.on('message', (bytes) => {
      const response = readResponse(bytes, query, id);
      if (response) finish(response);
    });
    socket.once('listening', () => socket.connect(server.port, server.address));
    socket.once('connect', () => socket.send(writeQuery(query, id, withEdns)));
    socket.bind(randomInt(FIRST_PORT, NUMBERS));
  });

const askByTcp: Ask = async (server, query, withEdns, signal) => {
  const id = randomInt(NUMBERS);
  const socket = connect({ host: server.address, port: server.port, signal });
  socket.on('error', () => {});
  socket.write(framed(writeQuery(query, id, withEdns)));
  try {
    const { value } = await messagesOf(socket).next();
    return value && readResponse(value, query, id);
  } catch {
    return undefined;
  } finally {
    socket.destroy();
  }
};

/** By UDP, without EDNS if the server does not know it, and by TCP if the answer is too long. It has no time limit. */
export async function exchange(server: Endpoint, query: Query, signal: AbortSignal): Promise<Outcome> {
  const ask = (way: Ask, withEdns: boolean) => (signal.aborted ? undefined : way(server, query, withEdns, signal));
  let response = await ask(askByUdp, true);
  const withEdns = response?.kind !== 'no-edns';
  if (!withEdns) response = await ask(askByUdp, false);
  if (response?.kind === 'truncated') response = (await ask(askByTcp, withEdns)) ?? response;
  if (!response) return 'unreachable';
  return response.kind === 'answer' ? response.answer : 'failure';
}
