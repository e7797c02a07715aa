/** What a terminal has sent and nobody has read yet, as keys. */
import { StringDecoder } from 'node:string_decoder';

export type Key =
  /** A run of printable characters. */
  | { readonly kind: 'text'; readonly text: string }
  /** `enter`, `tab`, `?`, `backspace`, `up`, `ctrl-a`, `meta-b` and so on. */
  | { readonly kind: 'named'; readonly name: string };

const ESCAPE = '\x1b';
const INTERRUPT = '\x03';
/** Characters closer together than this come from a paste or a program, not from fingers. */
export const BURST_GAP_MS = 40;

const TEXT = /^[^\p{Cc}?]+/u;
/** After the escape: a control sequence (ECMA-48 section 5.4), the Linux console's function keys, or SS3. */
const SEQUENCE = /^(?:\[\[[A-E]|\[[ -?]{0,32}[@-~]|O[ -~])/;
const SEQUENCE_START = /^(?:\[\[|\[[ -?]{0,32}|O)?$/;
const LONGEST_SEQUENCE = 35;

const CONTROLS: Record<string, string> = {
  '\n': 'enter',
  '\t': 'tab',
  '\b': 'backspace',
  '\x7f': 'backspace',
  '?': '?',
};

const SEQUENCES = new Map(
  Object.entries({
    up: ['[A', 'OA'],
    down: ['[B', 'OB'],
    right: ['[C', 'OC'],
    left: ['[D', 'OD'],
    home: ['[H', 'OH', '[1~', '[7~'],
    end: ['[F', 'OF', '[4~', '[8~'],
    delete: ['[3~'],
    enter: ['OM'],
    'meta-f': ['[1;5C', '[1;3C'],
    'meta-b': ['[1;5D', '[1;3D'],
  }).flatMap(([name, sequences]) => sequences.map((sequence) => [sequence, name] as const)),
);

function controlName(character: string): string {
  return CONTROLS[character] ?? `ctrl-${String.fromCharCode(character.charCodeAt(0) + 0x60)}`;
}

/** The key at an escape, and how many characters follow the escape in it. Nothing while it is incomplete. */
function escapedKey(after: string): readonly [name: string, length: number] | undefined {
  if (SEQUENCE_START.test(after)) return undefined;
  const sequence = SEQUENCE.exec(after)?.[0];
  if (sequence) return [SEQUENCES.get(sequence) ?? 'unknown', sequence.length];
  if (controlName(after[0]) === 'backspace') return ['meta-backspace', 1];
  // A stray escape must not swallow a line's end or a Ctrl-C.
  return /^[ -~]/.test(after) ? [`meta-${after[0].toLowerCase()}`, 1] : ['unknown', 0];
}

export class Keyboard {
  readonly #decoder = new StringDecoder('utf8');
  /** Every line ending is an LF here, and there are no NULs. */
  #queue = '';
  #isAfterReturn = false;
  #lastArrival = -Infinity;
  #wasBurst = false;
  /** Saves searching a long paste at every line. */
  #mayHoldInterrupt = false;

  get length(): number {
    return this.#queue.length;
  }

  /** Whether the latest characters came too fast to be typed. */
  get isInBurst(): boolean {
    return this.#wasBurst;
  }

  /** Whether a whole command has been typed ahead. */
  get holdsLine(): boolean {
    const start = this.#queue.search(/\S/);
    return start >= 0 && this.#queue.includes('\n', start);
  }

  /** The first character that is not a Tab. */
  get upcoming(): string | undefined {
    return /[^\t]/.exec(this.#queue)?.[0];
  }

  get holdsInterrupt(): boolean {
    this.#mayHoldInterrupt &&= this.#queue.includes(INTERRUPT);
    return this.#mayHoldInterrupt;
  }

  /** Returns whether the bytes hold a Ctrl-C. */
  feed(bytes: Buffer): boolean {
    const text = this.#decoder.write(bytes).replace(/[\0\ufeff]/g, '');
    if (text === '') return false;
    this.#queue += (this.#isAfterReturn ? text.replace(/^\n/, '') : text).replace(/\r\n?/g, '\n');
    this.#isAfterReturn = text.endsWith('\r');
    const now = performance.now();
    this.#wasBurst = text.length > 1 || now - this.#lastArrival < BURST_GAP_MS;
    this.#lastArrival = now;
    const interrupts = text.includes(INTERRUPT);
    this.#mayHoldInterrupt ||= interrupts;
    return interrupts;
  }

  /** Drops the first Ctrl-C and, as a Unix terminal does, all that was typed ahead of it. */
  dropThroughInterrupt(): void {
    this.#take(this.#queue.indexOf(INTERRUPT) + 1);
  }

  dropLineEnd(): void {
    if (this.#queue.startsWith('\n')) this.#take(1);
  }

  clear(): void {
    this.#queue = '';
  }

  /** Nothing until a whole key has arrived. */
  next(longestText = Infinity): Key | undefined {
    if (this.#queue === '') return undefined;
    const text = TEXT.exec(this.#queue)?.[0];
    if (text) return { kind: 'text', text: this.#take(Math.min(text.length, longestText)) };
    if (this.#queue[0] !== ESCAPE) return { kind: 'named', name: controlName(this.#take(1)) };
    const [name, length = 0] = escapedKey(this.#queue.slice(1, 1 + LONGEST_SEQUENCE)) ?? [];
    if (name === undefined) return undefined;
    this.#take(1 + length);
    return { kind: 'named', name };
  }

  #take(length: number): string {
    const taken = this.#queue.slice(0, length);
    this.#queue = this.#queue.slice(length);
    return taken;
  }
}
