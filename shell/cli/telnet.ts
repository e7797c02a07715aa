/**
 * The telnet protocol (RFC 854 and 855) as a stream of what the user types. The server offers to echo (RFC 857)
 * and to suppress go-ahead (858), and asks for the window's size (1073) and the terminal's type (1091).
 * UTF-8 needs binary transmission (856): without it, a client drops the top bit and takes 0x9d for its escape key.
 */
import { type Duplex, Readable } from 'node:stream';

const IAC = 255;
const DONT = 254;
const DO = 253;
const WONT = 252;
const WILL = 251;
const SB = 250;
const SE = 240;
const ARE_YOU_THERE = 246;

const BINARY = 0;
const ECHO = 1;
const SUPPRESS_GO_AHEAD = 3;
const TIMING_MARK = 6;
const TERMINAL_TYPE = 24;
const WINDOW_SIZE = 31;
const TYPE_IS = 0;
const TYPE_SEND = 1;

/** Break, interrupt, erase character and erase line, as the keys that do the same. */
const KEYS: Record<number, number> = { 243: 0x03, 244: 0x03, 247: 0x08, 248: 0x15 };
/** A terminal's type has at most 40 characters. */
const LONGEST_SUBNEGOTIATION = 64;

/** The options of one end. A request for the state that holds already gets no answer, so no loop forms (RFC 1143). */
class Options {
  readonly #states = new Map<number, 'asked' | 'on'>();
  readonly #supported: readonly number[];
  readonly #yes: number;
  readonly #no: number;

  constructor(supported: readonly number[], yes: number, no: number) {
    this.#supported = supported;
    this.#yes = yes;
    this.#no = no;
  }

  isOn(option: number): boolean {
    return this.#states.get(option) === 'on';
  }

  ask(option: number): number[] {
    this.#states.set(option, 'asked');
    return [IAC, this.#yes, option];
  }

  /** Gives the answer to the other end's word on an option. */
  hear(option: number, isWanted: boolean): number[] {
    const state = this.#states.get(option);
    if (!isWanted) {
      this.#states.delete(option);
      return state === 'on' ? [IAC, this.#no, option] : [];
    }
    if (!this.#supported.includes(option)) return [IAC, this.#no, option];
    this.#states.set(option, 'on');
    return state ? [] : [IAC, this.#yes, option];
  }
}

/** Emits `resize` with columns and rows, and `type` with the terminal's name. */
export class TelnetInput extends Readable {
  readonly #socket: Duplex;
  readonly #ours = new Options([BINARY, ECHO, SUPPRESS_GO_AHEAD], WILL, WONT);
  readonly #theirs = new Options([BINARY, SUPPRESS_GO_AHEAD, TERMINAL_TYPE, WINDOW_SIZE], DO, DONT);
  #isAfterIac = false;
  /** WILL, WONT, DO or DONT, while its option is awaited. */
  #verb?: number;
  #subnegotiation?: number[];
  #answers: number[] = [];

  constructor(socket: Duplex) {
    super();
    this.#socket = socket;
    socket.on('data', (bytes: Buffer) => this.#receive(bytes));
    socket.on('drain', () => this.readableLength < this.readableHighWaterMark && socket.resume());
    socket.on('end', () => this.push(null));
    const offers = [ECHO, SUPPRESS_GO_AHEAD, BINARY].flatMap((option) => this.#ours.ask(option));
    const requests = [TERMINAL_TYPE, WINDOW_SIZE, BINARY].flatMap((option) => this.#theirs.ask(option));
    socket.write(Buffer.from([...offers, ...requests]));
  }

  override _read(): void {
    if (!this.#socket.writableNeedDrain) this.#socket.resume();
  }

  /** UTF-8 never holds an IAC, so only a CR on its own needs marking. */
  encode(text: string): string {
    const lines = text.replaceAll('\n', '\r\n');
    return this.#ours.isOn(BINARY) ? lines : lines.replace(/\r(?!\n)/g, '\r\0');
  }

  #receive(bytes: Buffer): void {
    const data = Buffer.allocUnsafe(bytes.length);
    let length = 0;
    for (const byte of bytes) {
      const value = this.#step(byte);
      if (value !== undefined) data[length++] = value;
    }
    if (this.#answers.length > 0 && this.#socket.writable) this.#socket.write(Buffer.from(this.#answers));
    const isAnswerUnread = this.#answers.length > 0 && this.#socket.writableNeedDrain;
    this.#answers = [];
    const isFull = length > 0 && !this.push(data.subarray(0, length));
    if (isFull || isAnswerUnread) this.#socket.pause();
  }

  /** Gives the byte of data, if there is one. */
  #step(byte: number): number | undefined {
    if (this.#verb !== undefined) {
      this.#negotiate(this.#verb, byte);
      this.#verb = undefined;
      return undefined;
    }
    const wasAfterIac = this.#isAfterIac;
    this.#isAfterIac = byte === IAC && !wasAfterIac;
    if (this.#isAfterIac) return undefined;
    if (wasAfterIac && byte !== IAC) return this.#command(byte);
    if (!this.#subnegotiation) return byte;
    if (this.#subnegotiation.length < LONGEST_SUBNEGOTIATION) this.#subnegotiation.push(byte);
    return undefined;
  }

  #command(code: number): number | undefined {
    if (code === SE && this.#subnegotiation) this.#subnegotiate(Buffer.from(this.#subnegotiation));
    this.#subnegotiation = code === SB ? [] : undefined;
    if (code >= WILL) this.#verb = code;
    if (code === ARE_YOU_THERE) this.#answers.push(...Buffer.from('\r\n[Yes]\r\n'));
    return KEYS[code];
  }

  #negotiate(verb: number, option: number): void {
    if (verb === DO && option === TIMING_MARK) {
      // After an interrupt, a client drops all output until this comes (RFC 860).
      this.#answers.push(IAC, WILL, TIMING_MARK);
    } else if (verb === DO || verb === DONT) {
      this.#answers.push(...this.#ours.hear(option, verb === DO));
    } else {
      const hadType = this.#theirs.isOn(TERMINAL_TYPE);
      this.#answers.push(...this.#theirs.hear(option, verb === WILL));
      if (!hadType && this.#theirs.isOn(TERMINAL_TYPE)) this.#answers.push(IAC, SB, TERMINAL_TYPE, TYPE_SEND, IAC, SE);
    }
  }

  #subnegotiate(bytes: Buffer): void {
    if (bytes[0] === WINDOW_SIZE && bytes.length === 5)
      this.emit('resize', bytes.readUInt16BE(1), bytes.readUInt16BE(3));
    if (bytes[0] === TERMINAL_TYPE && bytes[1] === TYPE_IS) this.emit('type', bytes.toString('latin1', 2));
  }
}
