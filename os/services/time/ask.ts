/** Asks one time server, once. */
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { inPlainWords } from '../network-faults.ts';
import { PORTS, question, type TimeProtocol, timeIn } from './messages.ts';

const ANSWER_MS = 3000;

export interface TimeQuestion {
  readonly address: string;
  readonly protocol: TimeProtocol;
}

export interface TimeAnswer {
  /** At the moment of answering, in milliseconds since 1970. */
  readonly time: number;
  readonly roundTripMs: number;
}

export function ask({ address, protocol }: TimeQuestion): Promise<TimeAnswer> {
  const socket = createSocket('udp4');
  const nonce = randomBytes(8);
  let timer: NodeJS.Timeout;
  let askedAt = 0;
  return new Promise<TimeAnswer>((resolve, reject) => {
    const fail = (error: Error) => reject(inPlainWords(error));
    timer = setTimeout(() => reject(new Error('it does not answer')), ANSWER_MS);
    socket.on('error', fail);
    socket.on('message', (answer) => {
      const roundTripMs = performance.now() - askedAt;
      try {
        const time = timeIn(protocol, answer, nonce, roundTripMs);
        if (time !== undefined) resolve({ time, roundTripMs });
      } catch (refusal) {
        reject(refusal);
      }
    });
    socket.once('connect', () => {
      askedAt = performance.now();
      socket.send(question(protocol, nonce), (error) => error && fail(error));
    });
    socket.connect(PORTS[protocol], address);
  }).finally(() => {
    clearTimeout(timer);
    socket.close();
  });
}
