/**
 * Requests to the kernel about this namespace's devices, as netlink(7) and rtnetlink(7) give them. Numbers are
 * little-endian, as on every processor that Ashlar runs on. Running `ip` and `tc` instead would cost a process for each step of a start.
 */
import { closeSync, read, readSync, write, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorMap, promisify } from 'node:util';
import { loadAddon } from './built.ts';

/** The functions of native/netlink.c. */
interface Addon {
  openRoutingSocket(): number;
  /** 0 if there is no such device. */
  numberOfDevice(name: string): number;
}

export const NEEDS_RIGHTS = 'taking over ports needs root, or CAP_NET_ADMIN and CAP_NET_RAW. Try again with sudo.';

/** A request's flags. */
export const [REPLACE, EXCLUSIVE, CREATE] = [0x100, 0x200, 0x400];
const [REQUEST, ACKNOWLEDGE, DUMP] = [0x1, 0x4, 0x300];
/** An answer's flag: things changed while they were being listed. */
const INTERRUPTED = 0x10;
/** The types of message that end an answer. */
const [ERROR, DONE] = [2, 3];
const HEADER_BYTES = 16;
const ATTRIBUTE_HEADER_BYTES = 4;
const ATTRIBUTE_TYPE_MASK = 0x3fff;
const REASON = 1;
/** The kernel puts up to 32 kB of a listing into one datagram. */
const DATAGRAM_BYTES = 65_536;
const LISTING_ATTEMPTS = 10;

export interface Request {
  /** Completes "cannot", for an error. */
  readonly what: string;
  readonly type: number;
  readonly flags?: number;
  /** The type's own header, and then attributes. */
  readonly parts: readonly Uint8Array[];
}

/** The kernel has said no. */
export class Refusal extends Error {
  readonly errno: number;

  constructor(what: string, errno: number, reason = getSystemErrorMap().get(-errno)?.[1] ?? `error ${errno}`) {
    super(errno === constants.errno.EPERM ? NEEDS_RIGHTS : `cannot ${what}: ${reason.replace(/\.?$/, '.')}`);
    this.errno = errno;
  }
}

let loaded: Addon | undefined;

function addon(): Addon {
  loaded ??= loadAddon<Addon>('netlink');
  return loaded;
}

const aligned = (length: number) => (length + 3) & ~3;

export const uint8 = (...values: number[]) => Uint8Array.from(values);
export const uint16 = (...values: number[]) => new Uint8Array(Uint16Array.from(values).buffer);
export const uint32 = (...values: number[]) => new Uint8Array(Uint32Array.from(values).buffer);
export const text = (value: string) => Buffer.from(`${value}\0`);
export const textIn = (bytes: Buffer) => bytes.toString('utf8').replace(/\0.*/s, '');

/** Its value may be further attributes. */
export function attribute(type: number, ...value: Uint8Array[]): Buffer {
  const length = value.reduce((sum, part) => sum + part.length, ATTRIBUTE_HEADER_BYTES);
  return Buffer.concat([uint16(length, type), ...value], aligned(length));
}

/** The values of those from `start` on, by type. */
export function attributesIn(bytes: Buffer, start = 0): Map<number, Buffer> {
  const values = new Map<number, Buffer>();
  for (let at = start; at + ATTRIBUTE_HEADER_BYTES <= bytes.length; ) {
    const length = bytes.readUInt16LE(at);
    values.set(
      bytes.readUInt16LE(at + 2) & ATTRIBUTE_TYPE_MASK,
      bytes.subarray(at + ATTRIBUTE_HEADER_BYTES, at + length),
    );
    at += aligned(Math.max(length, ATTRIBUTE_HEADER_BYTES));
  }
  return values;
}

export function hasDevice(name: string): boolean {
  return addon().numberOfDevice(name) !== 0;
}

export function numberOf(device: string): number {
  const number = addon().numberOfDevice(device);
  if (number === 0) throw new Refusal(`find ${device}`, constants.errno.ENODEV);
  return number;
}

function* messagesIn(datagram: Buffer) {
  for (let at = 0; at < datagram.length; ) {
    const length = datagram.readUInt32LE(at);
    if (length < HEADER_BYTES || at + length > datagram.length) throw new Error("the kernel's answer was cut short.");
    const body = datagram.subarray(at + HEADER_BYTES, at + length);
    yield { type: datagram.readUInt16LE(at + 4), flags: datagram.readUInt16LE(at + 6), body };
    at += aligned(length);
  }
}

/** The last message starts with 0 or a negative error number. An ERROR then has the request's header, and a reason. */
function checkEnd(what: string, type: number, body: Buffer): void {
  const errno = -body.readInt32LE();
  if (errno <= 0) return;
  const reason = attributesIn(body, type === ERROR ? 4 + HEADER_BYTES : 4).get(REASON);
  throw new Refusal(what, errno, reason && textIn(reason));
}

/** The kernel does a request's work inside these calls. */
interface Calls {
  write(socket: number, bytes: Buffer): unknown;
  read(socket: number, into: Buffer): number | Promise<number>;
}

/** A NIC's driver may take a second over a change. */
const ON_ANOTHER_THREAD: Calls = {
  write: promisify(write),
  read: async (socket, into) => (await promisify(read)(socket, into, 0, into.length, null)).bytesRead,
};

/** A listing is quick. A disk that hangs can take up all of Node's threads, and links must still be followed. */
const AT_ONCE: Calls = { write: writeSync, read: readSync };

async function exchange({ what, type, flags = 0, parts }: Request, mode: number, calls: Calls) {
  const length = parts.reduce((sum, part) => sum + part.length, HEADER_BYTES);
  const answer = { rows: [] as Buffer[], isWhole: true };
  const socket = addon().openRoutingSocket();
  try {
    const header = [uint32(length), uint16(type, REQUEST | mode | flags), uint32(1, 0)];
    await calls.write(socket, Buffer.concat([...header, ...parts]));
    for (;;) {
      const buffer = Buffer.allocUnsafe(DATAGRAM_BYTES);
      for (const message of messagesIn(buffer.subarray(0, await calls.read(socket, buffer)))) {
        if (message.flags & INTERRUPTED) answer.isWhole = false;
        if (message.type === ERROR || message.type === DONE) {
          checkEnd(what, message.type, message.body);
          return answer;
        }
        answer.rows.push(message.body);
      }
    }
  } finally {
    closeSync(socket);
  }
}

export async function perform(request: Request): Promise<void> {
  await exchange(request, ACKNOWLEDGE, ON_ANOTHER_THREAD);
}

/** Each row is the type's own header, and then attributes. */
export async function list(request: Request): Promise<Buffer[]> {
  for (let attempt = 1; ; attempt++) {
    const { rows, isWhole } = await exchange(request, DUMP, AT_ONCE);
    if (isWhole || attempt === LISTING_ATTEMPTS) return rows;
  }
}

/** For taking things away, which may be gone already. */
export async function unlessRefused(step: Promise<void>): Promise<void> {
  try {
    await step;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}
