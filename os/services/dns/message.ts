/**
 * DNS messages (RFC 1035 section 4.1, with EDNS from RFC 6891). An answer's records are passed on as the bytes that
 * came, so types that are unknown here, and signatures, survive. Only their places are found.
 */
import { lowerCase, read16, read32, write16, write32 } from '../../wire/bytes.ts';

export const TYPE = {
  a: 1,
  ns: 2,
  soa: 6,
  ptr: 12,
  aaaa: 28,
  opt: 41,
  ds: 43,
  dnskey: 48,
  ixfr: 251,
  axfr: 252,
  any: 255,
} as const;
export const CODE = { ok: 0, malformed: 1, failure: 2, noName: 3, unsupported: 4, refused: 5, badVersion: 16 } as const;
export const CLASS_IN = 1;

/** The most that fits any path unfragmented: IPv6's least MTU, less its header and UDP's. */
const LARGEST_DATAGRAM = 1232;
export const LARGEST_MESSAGE = 0xffff;
const PLAIN_DATAGRAM = 512;

const HEADER_BYTES = 12;
const AT = { flags: 2, questions: 4, answers: 6, authorities: 8, additions: 10 } as const;
const IS_RESPONSE = 0x8000;
const OPCODE = 0x7800;
const AUTHORITATIVE = 0x0400;
const TRUNCATED = 0x0200;
const WANTS_RECURSION = 0x0100;
const OFFERS_RECURSION = 0x0080;
const AUTHENTIC = 0x0020;
const UNCHECKED = 0x0010;
const CODE_BITS = 0x000f;
/** In the OPT record's flags (RFC 3225). */
const WANTS_SIGNATURES = 0x8000;

const LONGEST_NAME = 255;
const LONGEST_LABEL = 63;
const POINTER = 0xc0;
/** After its name a question has a type and a class, and a record also a TTL and a length. */
const QUESTION_TAIL = 4;
const RECORD_TAIL = 10;
const OPT_BYTES = 1 + RECORD_TAIL;
const DAMAGED = -1;

/** Bound how long a wrong answer can stay (RFC 8767 section 4, RFC 2308 section 5). */
const LONGEST_TTL = 86_400;
const LONGEST_NEGATIVE_TTL = 3600;

export interface Query {
  readonly bytes: Buffer;
  /** Where its question ends. */
  readonly end: number;
  /** The question in lower case, then the flags that change its answer. Equal for queries that can share one. */
  readonly key: string;
  readonly type: number;
  readonly class: number;
  readonly hasEdns: boolean;
  readonly wantsSignatures: boolean;
  readonly largestDatagram: number;
  /** The code to answer with, if it cannot be served. */
  readonly fault?: number;
}

export interface Answer {
  /** A whole message, without an OPT record. */
  readonly bytes: Buffer;
  /** Where each record's TTL is. */
  readonly ttlsAt: readonly number[];
  /** How long it may be kept, in seconds. */
  readonly ttl: number;
}

/** Holds a key while it is made. */
const scratch = Buffer.alloc(LONGEST_NAME + QUESTION_TAIL + 1);

/** Copies the question to `scratch`, and returns where it ends. As the first name, it has nothing to point to. */
function readQuestion(bytes: Buffer): number {
  if (read16(bytes, AT.questions) !== 1) return DAMAGED;
  let nameEnd = HEADER_BYTES;
  while (bytes[nameEnd] > 0 && bytes[nameEnd] <= LONGEST_LABEL) nameEnd += bytes[nameEnd] + 1;
  if (bytes[nameEnd++] !== 0 || nameEnd - HEADER_BYTES > LONGEST_NAME) return DAMAGED;
  const end = nameEnd + QUESTION_TAIL;
  if (end > bytes.length) return DAMAGED;
  for (let at = HEADER_BYTES; at < end; at++)
    scratch[at - HEADER_BYTES] = at < nameEnd ? lowerCase(bytes[at]) : bytes[at];
  return end;
}

/** Where the type of the record at `at` is, if the whole record is there. */
function findType(bytes: Buffer, at: number): number {
  let label = at;
  while (bytes[label] > 0 && bytes[label] <= LONGEST_LABEL) label += bytes[label] + 1;
  if (bytes[label] !== 0 && !(bytes[label] >= POINTER)) return DAMAGED;
  const typeAt = label + (bytes[label] === 0 ? 1 : 2);
  return typeAt + RECORD_TAIL <= bytes.length && endOfRecord(bytes, typeAt) <= bytes.length ? typeAt : DAMAGED;
}

function endOfRecord(bytes: Buffer, typeAt: number): number {
  return typeAt + RECORD_TAIL + read16(bytes, typeAt + RECORD_TAIL - 2);
}

function recordCount(bytes: Buffer): number {
  return read16(bytes, AT.answers) + read16(bytes, AT.authorities) + read16(bytes, AT.additions);
}

/** Where the OPT record's type is: 0 without one, and `DAMAGED` with two. */
function findOpt(bytes: Buffer, questionEnd: number): number {
  let optAt = 0;
  for (let left = recordCount(bytes), at = questionEnd; left > 0; left--) {
    const typeAt = findType(bytes, at);
    if (typeAt === DAMAGED) return DAMAGED;
    if (read16(bytes, typeAt) === TYPE.opt) {
      if (optAt !== 0) return DAMAGED;
      optAt = typeAt;
    }
    at = endOfRecord(bytes, typeAt);
  }
  return optAt;
}

function faultOf(bytes: Buffer, optAt: number, type: number): number | undefined {
  if (read16(bytes, AT.flags) & OPCODE) return CODE.unsupported;
  if (optAt === DAMAGED) return CODE.malformed;
  if (optAt > 0 && bytes[optAt + 5] !== 0) return CODE.badVersion;
  return type === TYPE.axfr || type === TYPE.ixfr ? CODE.refused : undefined;
}

/** Nothing for what must not be answered at all, lest two servers answer each other for ever. */
export function readQuery(bytes: Buffer): Query | undefined {
  if (bytes.length < HEADER_BYTES || read16(bytes, AT.flags) & IS_RESPONSE) return undefined;
  const questionEnd = readQuestion(bytes);
  const optAt = questionEnd === DAMAGED ? DAMAGED : findOpt(bytes, questionEnd);
  const end = Math.max(questionEnd, HEADER_BYTES);
  const hasEdns = optAt > 0;
  const wantsSignatures = hasEdns && (read16(bytes, optAt + 6) & WANTS_SIGNATURES) !== 0;
  const type = read16(bytes, end - QUESTION_TAIL);
  scratch[end - HEADER_BYTES] = (read16(bytes, AT.flags) & UNCHECKED) | (wantsSignatures ? 1 : 0);
  return {
    bytes,
    end,
    key: scratch.toString('latin1', 0, end - HEADER_BYTES + 1),
    type,
    class: read16(bytes, end - 2),
    hasEdns,
    wantsSignatures,
    largestDatagram: Math.min(Math.max(hasEdns ? read16(bytes, optAt + 2) : 0, PLAIN_DATAGRAM), LARGEST_DATAGRAM),
    fault: faultOf(bytes, optAt, type),
  };
}

/** The name that is asked for, as `wireName` gives it. */
export function nameOf({ key }: Query): string {
  return key.slice(0, -QUESTION_TAIL - 1);
}

/** Each label after its length, and a zero at the end. Nothing for a name that DNS cannot carry. */
export function wireName(name: string): string | undefined {
  const labels = name.replace(/\.$/, '').split('.');
  const wire = `${labels.map((label) => String.fromCharCode(label.length) + label).join('')}\0`;
  return wire.length <= LONGEST_NAME && labels.every((label) => /^[!-~]{1,63}$/.test(label)) ? wire : undefined;
}

/** A query of the appliance's own. */
export function queryFor(name: string, type: number): Query | undefined {
  const wire = wireName(name);
  if (!wire) return undefined;
  const header = Uint8Array.of(0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0);
  return readQuery(Buffer.concat([header, Buffer.from(wire, 'latin1'), Uint8Array.of(type >>> 8, type, 0, CLASS_IN)]));
}

/** Fills the last bytes of a message with an OPT record. */
function writeOpt(bytes: Buffer, { wantsSignatures }: Query, code: number): void {
  const at = bytes.length - OPT_BYTES;
  bytes[at] = 0;
  write16(bytes, at + 1, TYPE.opt);
  write16(bytes, at + 3, LARGEST_DATAGRAM);
  write32(bytes, at + 5, ((code >>> 4) << 24) | (wantsSignatures ? WANTS_SIGNATURES : 0));
  write16(bytes, at + 9, 0);
  write16(bytes, AT.additions, read16(bytes, AT.additions) + 1);
}

/** The query's header and question, with no records and room for `more` bytes. */
function bareMessage(query: Query, flags: number, more: number): Buffer {
  const bytes = Buffer.alloc(query.end + more);
  query.bytes.copy(bytes, 0, 0, query.end);
  bytes.fill(0, AT.questions, HEADER_BYTES);
  write16(bytes, AT.flags, flags);
  write16(bytes, AT.questions, query.end > HEADER_BYTES ? 1 : 0);
  return bytes;
}

/** Nothing of the client's goes upstream but its question: no cookie, and no subnet. */
export function writeQuery(query: Query, id: number, withEdns: boolean): Buffer {
  // The AD flag in a query asks for it in the answer (RFC 6840 section 5.7).
  const flags = WANTS_RECURSION | (read16(query.bytes, AT.flags) & UNCHECKED) | (withEdns ? AUTHENTIC : 0);
  const bytes = bareMessage(query, flags, withEdns ? OPT_BYTES : 0);
  write16(bytes, 0, id);
  if (withEdns) writeOpt(bytes, query, CODE.ok);
  return bytes;
}

export type Response =
  | { readonly kind: 'answer'; readonly answer: Answer }
  /** `no-edns`: it may answer a query without the OPT record (RFC 6891 section 7). */
  | { readonly kind: 'truncated' | 'no-edns' | 'failure' };

/** Nothing for a message that is not the response to this query, which may be a forgery (RFC 5452 section 9.1). */
export function readResponse(bytes: Buffer, query: Query, id: number): Response | undefined {
  const flags = read16(bytes, AT.flags);
  if (bytes.length < HEADER_BYTES || read16(bytes, 0) !== id || (flags & (IS_RESPONSE | OPCODE)) !== IS_RESPONSE) {
    return undefined;
  }
  const code = flags & CODE_BITS;
  const isFailure = code !== CODE.ok && code !== CODE.noName;
  const isSameQuestion =
    readQuestion(bytes) === query.end && query.key.startsWith(scratch.toString('latin1', 0, query.end - HEADER_BYTES));
  // A server that could not read the question does not repeat it.
  if (!isSameQuestion && !(isFailure && read16(bytes, AT.questions) === 0)) return undefined;
  if (isFailure) return { kind: code === CODE.malformed || code === CODE.unsupported ? 'no-edns' : 'failure' };
  if (flags & TRUNCATED) return { kind: 'truncated' };
  const optAt = findOpt(bytes, query.end);
  if (optAt === DAMAGED || (optAt > 0 && bytes[optAt + 4] !== 0)) return { kind: 'failure' };
  const answer = keepRecords(bytes, query);
  return answer ? { kind: 'answer', answer } : { kind: 'failure' };
}

/** Cuts a sound response off at its OPT record, as any that follow are optional, and finds how long it may be kept. */
function keepRecords(response: Buffer, query: Query): Answer | undefined {
  const answers = read16(response, AT.answers);
  const vital = answers + read16(response, AT.authorities);
  const ttlsAt: number[] = [];
  let [at, shortest, isSettled] = [query.end, LONGEST_TTL, false];
  while (ttlsAt.length < recordCount(response)) {
    const typeAt = findType(response, at);
    const type = read16(response, typeAt);
    if (type === TYPE.opt) break;
    at = endOfRecord(response, typeAt);
    const isDenial = type === TYPE.soa && ttlsAt.length >= answers && ttlsAt.length < vital;
    // A denial lasts for the least of its SOA's TTL and last field (RFC 2308 section 3).
    const limit = isDenial ? Math.min(read32(response, at - 4), LONGEST_NEGATIVE_TTL) : LONGEST_TTL;
    // A TTL with its top bit set counts as zero (RFC 2181 section 8).
    const ttl = Math.min(Math.max(read32(response, typeAt + 4) | 0, 0), limit);
    write32(response, typeAt + 4, ttl);
    shortest = Math.min(shortest, ttl);
    isSettled ||= isDenial || (ttlsAt.length < answers && (type === query.type || query.type === TYPE.any));
    ttlsAt.push(typeAt + 4);
  }
  if (ttlsAt.length < vital) return undefined;
  // Not from Node's pool, where one small answer would keep a whole slab alive.
  const bytes = Buffer.allocUnsafeSlow(at);
  response.copy(bytes);
  write16(bytes, AT.flags, read16(bytes, AT.flags) & (AUTHENTIC | CODE_BITS));
  write16(bytes, AT.additions, ttlsAt.length - vital);
  return { bytes, ttlsAt, ttl: isSettled ? shortest : 0 };
}

/** An answer of the appliance's own: one record for the name asked, or none. */
export function ownAnswer(query: Query, record?: { type: number; ttl: number; data: Uint8Array }): Answer {
  const bytes = bareMessage(query, AUTHORITATIVE, record ? 2 + RECORD_TAIL + record.data.length : 0);
  if (record) {
    write16(bytes, AT.answers, 1);
    bytes.set([POINTER, HEADER_BYTES, 0, record.type, 0, CLASS_IN], query.end);
    write32(bytes, query.end + 6, record.ttl);
    write16(bytes, query.end + 10, record.data.length);
    bytes.set(record.data, query.end + 12);
  }
  return { bytes, ttlsAt: record ? [query.end + 6] : [], ttl: 0 };
}

export function addressesIn({ bytes, ttlsAt }: Answer): number[] {
  return ttlsAt
    .slice(0, read16(bytes, AT.answers))
    .filter((at) => read16(bytes, at - 4) === TYPE.a && read16(bytes, at + 4) === 4)
    .map((at) => read32(bytes, at + 6));
}

function replyFlags({ bytes }: Query): number {
  return IS_RESPONSE | OFFERS_RECURSION | (read16(bytes, AT.flags) & (OPCODE | WANTS_RECURSION | UNCHECKED));
}

/** A reply with no records. */
export function writeCode(query: Query, code: number, moreFlags = 0): Buffer {
  const bytes = bareMessage(query, replyFlags(query) | moreFlags | (code & CODE_BITS), query.hasEdns ? OPT_BYTES : 0);
  if (query.hasEdns) writeOpt(bytes, query, code);
  return bytes;
}

/** An answer as this client must see it: with its own id and spelling, and TTLs less the answer's age. */
export function writeReply(query: Query, answer: Answer, ageSeconds: number, limit: number): Buffer {
  const flags = read16(answer.bytes, AT.flags);
  const length = answer.bytes.length + (query.hasEdns ? OPT_BYTES : 0);
  if (length > limit) return writeCode(query, flags & CODE_BITS, TRUNCATED);
  const asked = query.bytes;
  const bytes = Buffer.allocUnsafe(length);
  bytes.set(answer.bytes);
  write16(bytes, 0, read16(asked, 0));
  // Only a client that knows the AD flag gets it (RFC 6840 section 5.8).
  const knowsAuthentic = query.wantsSignatures || (read16(asked, AT.flags) & AUTHENTIC) !== 0;
  write16(bytes, AT.flags, replyFlags(query) | (knowsAuthentic ? flags : flags & ~AUTHENTIC));
  for (let at = HEADER_BYTES; at < query.end; at++) bytes[at] = asked[at];
  for (const at of answer.ttlsAt) write32(bytes, at, read32(bytes, at) - ageSeconds);
  if (query.hasEdns) writeOpt(bytes, query, CODE.ok);
  return bytes;
}
