/**
 * The server's end of a TLS connection, which hands Node no write of zero bytes. Before 26.13.1, 24.22.3 and 22.23.5,
 * Node reads on at such a write, even from within its HTTP parser, and can then put other connections' memory into a
 * request's body (CVE-2026-123864). Its own HTTP server makes one to end an answer whose bytes have all been sent.
 */
import type { Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';

type Done = (error?: Error | null) => void;
type Piece = { chunk: string | Buffer; encoding: BufferEncoding };

export class SecureSocket extends TLSSocket {
  constructor(socket: Socket, secureContext: SecureContext) {
    super(socket, { isServer: true, secureContext });
  }

  override _write(chunk: Piece['chunk'], encoding: BufferEncoding, done: Done): void {
    if (chunk.length === 0) done();
    else super._write(chunk, encoding, done);
  }

  override _writev(pieces: Piece[], done: Done): void {
    if (pieces.every(({ chunk }) => chunk.length === 0)) done();
    else super._writev?.(pieces, done);
  }
}
