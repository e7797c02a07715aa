/** Reads pcap (draft-ietf-opsawg-pcap) and pcapng (draft-ietf-opsawg-pcapng) from pieces of any size. */

/** A few objects are filled over and over. The 14 bytes before `start` are spent, and may be written to. */
export class Captured {
  readonly bytes: Buffer;
  start = 0;
  keptBytes = 0;
  wireBytes = 0;
  linkType = 0;
  /** Since 1970. */
  timeMs = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }
}

/** The file is no capture, or stops making sense. */
export class CaptureFault extends Error {}

/** Is shown the first `count` records before they are taken. */
type Foresee = (records: readonly Captured[], count: number) => void;

interface Interface {
  readonly linkType: number;
  readonly snapBytes: number;
  readonly msPerTick: number;
  readonly offsetMs: number;
}

/** Linux's offloads make packets of up to 512 kB. */
const LARGEST_RECORD = 1 << 20;
const HEADROOM = 16;
const BATCH_RECORDS = 32;
const PCAP_HEADER_BYTES = 24;
/** By magic number. The last is the form that some Linux routers write, with longer records. */
const PCAP_FORMS = new Map([
  [0xa1b2c3d4, { msPerTick: 1e-3, recordBytes: 16 }],
  [0xa1b23c4d, { msPerTick: 1e-6, recordBytes: 16 }],
  [0xa1b2cd34, { msPerTick: 1e-3, recordBytes: 24 }],
]);
const SECTION = 0x0a0d0d0a;
const BYTE_ORDER = 0x1a2b3c4d;
const [INTERFACE, OLD_PACKET, SIMPLE_PACKET, PACKET] = [1, 2, 3, 6];
/** The blocks that are read, each with its least length. */
const LEAST_BYTES = new Map([
  [INTERFACE, 20],
  [OLD_PACKET, 32],
  [SIMPLE_PACKET, 16],
  [PACKET, 32],
]);
const [TIME_RESOLUTION, TIME_OFFSET] = [9, 14];
/** A damaged file may have any time, and not every time is a date. */
const LATEST_MS = Date.UTC(9999, 0);
const MOST_INTERFACES = 65_536;
const PACKERS = { '28b52ffd': 'zstd', fd377a58: 'xz', '425a68': 'bzip2', '04224d18': 'lz4' };

export class CaptureReader {
  private readonly buffer = Buffer.alloc(HEADROOM + 2 * LARGEST_RECORD);
  private readonly view = new DataView(this.buffer.buffer, this.buffer.byteOffset, this.buffer.length);
  private readonly batch = Array.from({ length: BATCH_RECORDS }, () => new Captured(this.buffer));
  private readonly take: (record: Captured) => void;
  private readonly foresee: Foresee | undefined;
  private batched = 0;
  private timeMs = 0;
  private at = HEADROOM;
  private end = HEADROOM;
  /** Where in the file the buffer's first byte would be. */
  private base = -HEADROOM;
  /** What is left of a block that is of no use. */
  private toSkip = 0;
  private format: 'unknown' | 'pcap' | 'pcapng' = 'unknown';
  private isLittle = true;
  private recordBytes = 0;
  private interfaces: Interface[] = [];

  constructor(take: (record: Captured) => void, foresee?: Foresee) {
    this.take = take;
    this.foresee = foresee;
  }

  write(piece: Buffer): void {
    for (let from = 0; from < piece.length; ) {
      this.buffer.copyWithin(HEADROOM, this.at, this.end);
      this.base += this.at - HEADROOM;
      this.end -= this.at - HEADROOM;
      this.at = HEADROOM;
      const copied = piece.copy(this.buffer, this.end, from);
      this.end += copied;
      from += copied;
      if (this.format === 'unknown') this.readStart();
      try {
        if (this.format === 'pcap') while (this.readRecord());
        else if (this.format === 'pcapng') while (this.readBlock());
      } finally {
        this.handOver();
      }
    }
  }

  /** Returns whether the file ended in the middle of a record. */
  finish(): boolean {
    if (this.format !== 'unknown') return this.at < this.end || this.toSkip > 0;
    throw new CaptureFault(this.end === HEADROOM ? 'it is empty' : 'it is too short to be a pcap or pcapng file');
  }

  private word(offset: number): number {
    return this.view.getUint32(this.at + offset, this.isLittle);
  }

  private half(offset: number): number {
    return this.view.getUint16(this.at + offset, this.isLittle);
  }

  private damaged(cause: string): CaptureFault {
    return new CaptureFault(`it is damaged at byte ${this.base + this.at}: ${cause}`);
  }

  private readStart(): void {
    if (this.end - this.at < PCAP_HEADER_BYTES) return;
    this.isLittle = PCAP_FORMS.has(this.view.getUint32(this.at, true));
    const form = PCAP_FORMS.get(this.word(0));
    if (form) {
      // The upper bits of the link type tell of a frame check sequence, which is ignored like any padding.
      this.interfaces = [{ ...form, linkType: this.word(20) & 0xffff, snapBytes: this.word(16), offsetMs: 0 }];
      this.recordBytes = form.recordBytes;
      this.at += PCAP_HEADER_BYTES;
      this.format = 'pcap';
    } else if (this.word(0) === SECTION) this.format = 'pcapng';
    else {
      const start = this.buffer.toString('hex', this.at, this.at + 4);
      const packer = Object.entries(PACKERS).find(([magic]) => start.startsWith(magic))?.[1];
      if (packer) throw new CaptureFault(`it is packed by ${packer}. Pipe it in from "${packer} -dc", and name "-"`);
      throw new CaptureFault('it is not a pcap or pcapng file. "tcpdump -w FILE" writes one');
    }
  }

  private readRecord(): boolean {
    const { recordBytes } = this;
    if (this.end - this.at < recordBytes) return false;
    const kept = this.word(8);
    if (kept > LARGEST_RECORD) throw this.damaged(`a packet is said to have ${kept} bytes`);
    if (this.end - this.at < recordBytes + kept) return false;
    const link = this.interfaces[0];
    this.timeMs = this.word(0) * 1000 + this.word(4) * link.msPerTick;
    this.deliver(link, recordBytes, kept, this.word(12));
    this.at += recordBytes + kept;
    return true;
  }

  private deliver({ linkType }: Interface, offset: number, kept: number, wire: number): void {
    const record = this.batch[this.batched++];
    record.timeMs = this.timeMs;
    record.start = this.at + offset;
    record.keptBytes = kept;
    record.wireBytes = Math.max(kept, wire);
    record.linkType = linkType;
    if (this.batched === BATCH_RECORDS) this.handOver();
  }

  private handOver(): void {
    const { batch, batched } = this;
    this.batched = 0;
    this.foresee?.(batch, batched);
    for (let i = 0; i < batched; i++) this.take(batch[i]);
  }

  private readBlock(): boolean {
    const skipped = Math.min(this.toSkip, this.end - this.at);
    this.toSkip -= skipped;
    this.at += skipped;
    if (this.end - this.at < 12) return false;
    const type = this.word(0);
    if (type === SECTION) this.beginSection();
    const length = this.word(4);
    const least = LEAST_BYTES.get(type);
    if (length < (least ?? 12) || length % 4 !== 0 || (least !== undefined && length > LARGEST_RECORD)) {
      throw this.damaged(`a block is said to have ${length} bytes`);
    }
    if (least === undefined) {
      this.toSkip = length;
      return true;
    }
    if (this.end - this.at < length) return false;
    if (this.word(length - 4) !== length) throw this.damaged('the two lengths of a block differ');
    if (type === INTERFACE) this.readInterface(length);
    else this.readPacket(type, length);
    this.at += length;
    return true;
  }

  private beginSection(): void {
    this.isLittle = this.view.getUint32(this.at + 8, true) === BYTE_ORDER;
    if (this.word(8) !== BYTE_ORDER) throw this.damaged('a section has no byte order');
    this.interfaces = [];
  }

  private readInterface(length: number): void {
    if (this.interfaces.length === MOST_INTERFACES) throw this.damaged(`more than ${MOST_INTERFACES} interfaces`);
    let [msPerTick, offsetMs] = [1e-3, 0];
    for (let at = 16; at + 8 <= length - 4 && this.half(at) !== 0; at += 4 + ((this.half(at + 2) + 3) & ~3)) {
      const [code, first] = [this.half(at), this.buffer[this.at + at + 4]];
      if (code === TIME_RESOLUTION) msPerTick = 1000 / (first & 0x80 ? 2 : 10) ** (first & 0x7f);
      if (code === TIME_OFFSET && at + 12 <= length - 4) {
        offsetMs = Number(this.view.getBigInt64(this.at + at + 4, this.isLittle)) * 1000;
      }
    }
    this.interfaces.push({ linkType: this.half(8), snapBytes: this.word(12), msPerTick, offsetMs });
  }

  /** A simple packet has no time, and keeps that of the one before. */
  private readPacket(type: number, length: number): void {
    const index = type === PACKET ? this.word(8) : type === OLD_PACKET ? this.half(8) : 0;
    const link = this.interfaces[index];
    if (!link) throw this.damaged(`a packet is from interface ${index}, which has not been described`);
    if (type === SIMPLE_PACKET) {
      const wire = this.word(8);
      this.deliver(link, 12, Math.min(wire, link.snapBytes || wire, length - 16), wire);
      return;
    }
    const kept = this.word(20);
    if (kept > length - 32) throw this.damaged('a packet is longer than its block');
    const timeMs = (this.word(12) * 2 ** 32 + this.word(16)) * link.msPerTick + link.offsetMs;
    // A double cannot hold the nanoseconds since 1970, so the rest is noise.
    this.timeMs = Math.min(Math.max(Math.round(timeMs * 1000) / 1000, 0), LATEST_MS);
    this.deliver(link, 28, kept, this.word(24));
  }
}
