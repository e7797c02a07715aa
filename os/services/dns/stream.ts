/** DNS over TCP: each message comes after its length (RFC 1035 section 4.2.2). */
import type { Socket } from 'node:net';

const LENGTH_BYTES = 2;

export function framed(message: Buffer): Buffer {
  return Buffer.concat([Uint8Array.of(message.length >>> 8, message.length), message]);
}

/** The socket is read only as fast as its messages are taken, and stays open at its end. Throws if it breaks. */
export async function* messagesOf(socket: Socket): AsyncGenerator<Buffer> {
  let held = Buffer.alloc(0);
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= LENGTH_BYTES) {
      const end = LENGTH_BYTES + held.readUInt16BE();
      if (held.length < end) break;
      // A copy, so that a query that waits does not keep all that came with it.
      yield Buffer.from(held.subarray(LENGTH_BYTES, end));
      held = held.subarray(end);
    }
  }
}
