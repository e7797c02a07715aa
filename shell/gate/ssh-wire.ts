/** SSH's data types (RFC 4251 section 5). */

export function sshUint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function sshString(value: string | Buffer): Buffer {
  const bytes = Buffer.from(value);
  return Buffer.concat([sshUint32(bytes.length), bytes]);
}

/** Throws at the end of the bytes. */
export class SshReader {
  #rest: Buffer;

  constructor(bytes: Buffer) {
    this.#rest = bytes;
  }

  get isAtEnd(): boolean {
    return this.#rest.length === 0;
  }

  byte(): number {
    return this.#take(1)[0];
  }

  bytes(): Buffer {
    return this.#take(this.#take(4).readUInt32BE());
  }

  text(): string {
    return this.bytes().toString();
  }

  #take(length: number): Buffer {
    if (length > this.#rest.length) throw new RangeError('An SSH field is cut short.');
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }
}
