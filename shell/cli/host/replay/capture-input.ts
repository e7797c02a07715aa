/** The bytes of a capture, from a file or a pipe, and unpacked if they are gzipped. */
import { type FileHandle, open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { CaptureFault } from './capture-file.ts';

const PIECE_BYTES = 1 << 20;
const GZIP_MAGIC = 0x1f8b;

/** Each piece is good until the next is asked for. Two buffers take turns, as a new one each time keeps the collector busy. */
async function* piecesOf(file: FileHandle): AsyncGenerator<Buffer> {
  const buffers = [Buffer.alloc(PIECE_BYTES), Buffer.alloc(PIECE_BYTES)];
  let reading = file.read(buffers[0], 0, PIECE_BYTES, null);
  try {
    for (let turn = 1; ; turn ^= 1) {
      const { buffer, bytesRead } = await reading;
      if (bytesRead === 0) return;
      reading = file.read(buffers[turn], 0, PIECE_BYTES, null);
      // It is awaited above, but perhaps only after it has failed.
      reading.catch(() => {});
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    void file.close();
  }
}

async function* copiesOf(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const piece of pieces) yield Buffer.from(piece);
}

export class CaptureInput {
  /** As stored, so before unpacking. The size of a pipe is unknown. */
  readonly size: number | undefined;
  bytesRead = 0;
  readonly #stored: AsyncIterator<Buffer>;

  private constructor(stream: AsyncIterable<Buffer>, size?: number) {
    this.#stored = stream[Symbol.asyncIterator]();
    this.size = size;
  }

  /** `-` is standard input. */
  static async open(path: string): Promise<CaptureInput> {
    if (path === '-') return new CaptureInput(process.stdin);
    const file = await open(path);
    const about = await file.stat();
    return new CaptureInput(piecesOf(file), about.isFile() ? about.size : undefined);
  }

  async *pieces(): AsyncGenerator<Buffer> {
    let start = Buffer.alloc(0);
    while (start.length < 2) {
      const next = await this.#stored.next();
      if (next.done) break;
      start = Buffer.concat([start, next.value]);
    }
    const stored = this.#from(start);
    if (start.length < 2 || start.readUInt16BE(0) !== GZIP_MAGIC) return yield* stored;
    // With this flush, a file that is cut short gives what it has.
    const unpacker = createGunzip({ chunkSize: PIECE_BYTES, finishFlush: constants.Z_SYNC_FLUSH });
    try {
      yield* pipeline(Readable.from(copiesOf(stored), { highWaterMark: 1 }), unpacker, () => {});
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      throw code?.startsWith('Z_') ? new CaptureFault(`its gzip data is damaged (${message})`) : error;
    }
  }

  async *#from(start: Buffer): AsyncGenerator<Buffer> {
    try {
      for (let next: IteratorResult<Buffer> = { value: start }; !next.done; next = await this.#stored.next()) {
        this.bytesRead += next.value.length;
        yield next.value;
      }
    } finally {
      await this.#stored.return?.();
    }
  }
}
