// Changes inputs at random: by bytes, by words, and by parts, which are lines or messages.
import { stir } from '../../../os/engine/hash.ts';
import { joinParts, splitParts } from './target.ts';

const LIMITS = [0, 1, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xffff, 0x10000, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];
const AWKWARD_WORDS = [
  ...[...LIMITS, -1, 2 ** 32, 2 ** 53, '1e999', '0x10', '007', '9'.repeat(30)].map(String),
  ...['__proto__', 'constructor', 'toString', 'undefined', 'null', '""', '\\', '%s', '$&', '(a+)+$'],
  ...['é', 'ß', 'İ', '日本', '😀', '\u0301', '\u00a0', '\u202e', '\ufeff', '\x1b[2J', '\r', '\t', '\0'],
  ...['0.0.0.0', '255.255.255.255', '0.0.0.0/0', '127.0.0.1', '224.0.0.1', '::', '::/0', '::ffff:1.2.3.4'],
];
const WORDS = /[^\s,=]+/g;

export class Mutator {
  #draws = 0;
  readonly #seed;
  readonly #target;
  readonly #words;
  readonly #numbers;
  readonly #changes;

  /** `literals` are those of the code under test: what it compares its input with. */
  constructor(seed, target, literals) {
    this.#seed = seed;
    this.#target = target;
    const seen = target.isText ? target.seeds.flatMap((text) => `${text}`.match(WORDS) ?? []) : [];
    const texts = literals.filter((literal) => typeof literal === 'string');
    this.#words = [AWKWARD_WORDS, texts, [...new Set(seen)]].filter((list) => list.length > 0);
    this.#numbers = [LIMITS, [0, ...literals.filter((literal) => Number.isInteger(literal) && literal < 2 ** 32)]];
    const { flipBit, setByte, nudge, setNumber, cut, repeat, insertWord, replaceWord, replaceDigits, shuffle } = this;
    this.#changes = target.isText
      ? [setByte, cut, repeat, insertWord, replaceWord, replaceWord, replaceDigits, replaceDigits, shuffle, shuffle]
      : [flipBit, flipBit, setByte, setByte, nudge, nudge, setNumber, setNumber, cut, repeat, insertWord, shuffle];
  }

  below(limit) {
    return (stir(stir(this.#seed, this.#draws++), 0) >>> 0) % Math.max(limit, 1);
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  /** `other` is an input to take parts from. */
  mutate(input, other) {
    let bytes = Buffer.from(input);
    for (let left = 1 + this.below(2 ** this.below(4)); left > 0; left--) {
      bytes = this.pick(this.#changes).call(this, bytes, this.below(bytes.length), other);
    }
    return bytes.subarray(0, this.#target.longest ?? 4096);
  }

  flipBit(bytes, at) {
    bytes[at] ^= 1 << this.below(8);
    return bytes;
  }

  setByte(bytes, at) {
    bytes[at] = this.#target.isText && this.below(4) > 0 ? 32 + this.below(95) : this.below(256);
    return bytes;
  }

  nudge(bytes, at) {
    bytes[at] += this.below(17) - 8;
    return bytes;
  }

  setNumber(bytes, at) {
    const value = this.pick(this.pick(this.#numbers));
    const width = this.pick([1, 2, 4].filter((size) => value < 256 ** size));
    if (at + width <= bytes.length) bytes[this.below(4) > 0 ? 'writeUIntBE' : 'writeUIntLE'](value, at, width);
    return bytes;
  }

  cut(bytes, at) {
    return spliced(bytes, at, 1 + this.below(2 ** this.below(8)), '');
  }

  repeat(bytes, at) {
    const piece = bytes.subarray(at, at + 1 + this.below(2 ** this.below(6)));
    return spliced(bytes, at, 0, Buffer.concat(Array(this.pick([1, 1, 1, 2, 9, 70, 600])).fill(piece)));
  }

  insertWord(bytes, at) {
    const word = this.pick(this.pick(this.#words));
    const space = bytes.indexOf(' ', at);
    return space >= 0 && this.below(2) ? spliced(bytes, space, 0, ` ${word}`) : spliced(bytes, at, 0, word);
  }

  replaceWord(bytes) {
    return this.#replace(bytes, WORDS, this.pick(this.pick(this.#words)));
  }

  replaceDigits(bytes) {
    const number = this.below(2) ? this.below(40) : this.pick(this.pick(this.#numbers)) + this.below(3) - 1;
    return this.#replace(bytes, /\d+/g, String(number));
  }

  /** Removes a part, or puts in some of its own or of the other input's. */
  shuffle(bytes, _at, other) {
    const { isText } = this.#target;
    const parts = splitParts(bytes, isText);
    const source = this.below(3) ? splitParts(other, isText) : parts;
    const from = this.below(source.length);
    parts.splice(this.below(parts.length + 1), this.below(2), ...source.slice(from, from + this.pick([0, 1, 1, 2, 5])));
    return joinParts(parts, isText);
  }

  #replace(bytes, pattern, text) {
    const found = this.pick([...bytes.toString('latin1').matchAll(pattern)]);
    return found ? spliced(bytes, found.index, found[0].length, text) : bytes;
  }
}

function spliced(bytes, at, length, insertion) {
  return Buffer.concat([bytes.subarray(0, at), Buffer.from(insertion), bytes.subarray(at + length)]);
}
