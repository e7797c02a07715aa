/** DHCP messages on the wire (RFC 2131 section 2), for Ethernet. */
import type { Ipv4, Mac } from '../../wire/address.ts';
import { read16, read32, readMac, write16, write32, writeMac } from '../../wire/bytes.ts';

/** RFC 2132 section 9.6. A type's number is its place here plus one. */
const TYPES = ['discover', 'offer', 'request', 'decline', 'ack', 'nak', 'release', 'inform'] as const;
export type MessageType = (typeof TYPES)[number];

/** RFC 2132, and RFC 4702 for the client's full name. */
export const OPTION = {
  mask: 1,
  routers: 3,
  timeServers: 4,
  dnsServers: 6,
  logServers: 7,
  hostName: 12,
  domain: 15,
  broadcastAddress: 28,
  ntpServers: 42,
  requestedAddress: 50,
  leaseTime: 51,
  overload: 52,
  type: 53,
  serverId: 54,
  wanted: 55,
  text: 56,
  largestMessage: 57,
  renewalTime: 58,
  rebindingTime: 59,
  clientId: 61,
  bootServer: 66,
  bootFile: 67,
  fullName: 81,
  relayInformation: 82,
} as const;

export type Options = ReadonlyMap<number, Uint8Array>;

export interface Message {
  readonly type: MessageType;
  readonly transaction: number;
  /** The client's. */
  readonly mac: Mac;
  readonly seconds?: number;
  readonly wantsBroadcast?: boolean;
  /** `ciaddr`, `yiaddr`, `siaddr` and `giaddr`. Each is absent where the field is zero. */
  readonly clientAddress?: Ipv4;
  readonly yourAddress?: Ipv4;
  readonly bootServer?: Ipv4;
  readonly relay?: Ipv4;
  /** Only written, never read. */
  readonly bootFile?: string;
  /** In the order of writing, without the type. */
  readonly options: Options;
}

const AT = { transaction: 4, seconds: 8, flags: 10, client: 12, your: 16, boot: 20, relay: 24, mac: 28 };
const SERVER_NAME_AT = 44;
const FILE_AT = 108;
const COOKIE_AT = 236;
const OPTIONS_AT = 240;
const COOKIE = 0x63825363;
const BROADCAST_FLAG = 0x8000;
const ETHERNET = 1;
const MAC_BYTES = 6;
const PAD = 0;
const END = 255;
const LONGEST_PIECE = 255;
/** Old relays and boot ROMs drop anything shorter (RFC 1542 section 2.1). */
const SHORTEST_MESSAGE = 300;

/** The `file` field ends in a zero byte. */
export const LONGEST_BOOT_FILE = COOKIE_AT - FILE_AT - 1;
/** What every client accepts: 576 bytes, less the IP and UDP headers. */
export const SAFE_MESSAGE_BYTES = 548;

function operationOf(type: MessageType): number {
  return type === 'offer' || type === 'ack' || type === 'nak' ? 2 : 1;
}

/** An option that comes in pieces is joined (RFC 3396 section 7). Returns false if one runs past the field's end. */
function readOptions(field: Uint8Array, options: Map<number, Uint8Array>): boolean {
  for (let at = 0; at < field.length && field[at] !== END; ) {
    const code = field[at++];
    if (code === PAD) continue;
    const end = at + 1 + field[at];
    if (at === field.length || end > field.length) return false;
    const [earlier, piece] = [options.get(code), field.subarray(at + 1, end)];
    options.set(code, earlier ? Buffer.concat([earlier, piece]) : piece);
    at = end;
  }
  return true;
}

/** Nothing for a damaged message, plain BOOTP, or a client that is not on Ethernet. */
export function readMessage(bytes: Uint8Array): Message | undefined {
  if (bytes.length < OPTIONS_AT || read32(bytes, COOKIE_AT) !== COOKIE) return undefined;
  if (bytes[1] !== ETHERNET || bytes[2] !== MAC_BYTES) return undefined;
  const options = new Map<number, Uint8Array>();
  if (!readOptions(bytes.subarray(OPTIONS_AT), options)) return undefined;
  const overload = options.get(OPTION.overload)?.[0] ?? 0;
  if (overload & 1 && !readOptions(bytes.subarray(FILE_AT, COOKIE_AT), options)) return undefined;
  if (overload & 2 && !readOptions(bytes.subarray(SERVER_NAME_AT, FILE_AT), options)) return undefined;
  const type: MessageType | undefined = TYPES[(options.get(OPTION.type)?.[0] ?? 0) - 1];
  if (!type || bytes[0] !== operationOf(type)) return undefined;
  options.delete(OPTION.type);
  options.delete(OPTION.overload);
  const address = (at: number) => read32(bytes, at) || undefined;
  return {
    type,
    transaction: read32(bytes, AT.transaction),
    mac: readMac(bytes, AT.mac),
    seconds: read16(bytes, AT.seconds),
    wantsBroadcast: (read16(bytes, AT.flags) & BROADCAST_FLAG) !== 0,
    clientAddress: address(AT.client),
    yourAddress: address(AT.your),
    bootServer: address(AT.boot),
    relay: address(AT.relay),
    options,
  };
}

function piecesOf(code: number, value: Uint8Array): number[] {
  const piece = value.subarray(0, LONGEST_PIECE);
  const rest = value.length > LONGEST_PIECE ? piecesOf(code, value.subarray(LONGEST_PIECE)) : [];
  return [code, piece.length, ...piece, ...rest];
}

/** Leaves out an option that would make the message longer than `limit`, so put the vital ones first. */
export function writeMessage(message: Message, limit = SAFE_MESSAGE_BYTES): Uint8Array {
  const options = [OPTION.type, 1, TYPES.indexOf(message.type) + 1];
  for (const [code, value] of message.options) {
    const pieces = piecesOf(code, value);
    if (OPTIONS_AT + options.length + pieces.length < limit) options.push(...pieces);
  }
  options.push(END);
  const bytes = new Uint8Array(Math.max(OPTIONS_AT + options.length, SHORTEST_MESSAGE));
  bytes.set([operationOf(message.type), ETHERNET, MAC_BYTES]);
  write32(bytes, AT.transaction, message.transaction);
  write16(bytes, AT.seconds, Math.min(message.seconds ?? 0, 0xffff));
  write16(bytes, AT.flags, message.wantsBroadcast ? BROADCAST_FLAG : 0);
  write32(bytes, AT.client, message.clientAddress ?? 0);
  write32(bytes, AT.your, message.yourAddress ?? 0);
  write32(bytes, AT.boot, message.bootServer ?? 0);
  write32(bytes, AT.relay, message.relay ?? 0);
  writeMac(bytes, AT.mac, message.mac);
  if (message.bootFile) bytes.set(Buffer.from(message.bootFile).subarray(0, LONGEST_BOOT_FILE), FILE_AT);
  write32(bytes, COOKIE_AT, COOKIE);
  bytes.set(options, OPTIONS_AT);
  return bytes;
}

/** Numbers stand for 32 bits each: addresses, or seconds. An option that is absent or empty is left out. */
type OptionValue = Uint8Array | string | number | readonly number[] | undefined;
export type OptionList = readonly (readonly [code: number, value: OptionValue])[];

function bytesOf(value: OptionValue = []): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value === 'string') return Buffer.from(value);
  const words = [value].flat();
  const bytes = new Uint8Array(4 * words.length);
  for (const [index, word] of words.entries()) write32(bytes, 4 * index, word);
  return bytes;
}

export function optionsOf(values: OptionList): Options {
  const all = values.map(([code, value]) => [code, bytesOf(value)] as const);
  return new Map(all.filter(([, bytes]) => bytes.length > 0));
}

/** The 32-bit numbers in an option. None if it is absent or has a wrong length. */
export function wordsIn({ options }: Message, code: number): number[] {
  const bytes = options.get(code);
  if (!bytes || bytes.length % 4 !== 0) return [];
  return Array.from({ length: bytes.length / 4 }, (_, index) => read32(bytes, 4 * index));
}

export function wordIn(message: Message, code: number): number | undefined {
  return wordsIn(message, code)[0];
}

/** Up to the first zero byte, which some senders add (RFC 2132 section 2). It may hold anything. */
export function textIn({ options }: Message, code: number): string | undefined {
  const bytes = options.get(code);
  return (bytes && Buffer.from(bytes).toString().split('\0')[0]) || undefined;
}
