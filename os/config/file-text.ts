/** Turns a file, as editors and terminal programs save it, into lines. */
import { isUtf8 } from 'node:buffer';
import { withoutPagerPrompts } from './capture.ts';

export interface FileText {
  readonly lines: readonly string[];
  /** The index of the first line whose characters had to be guessed. */
  readonly guessedAt?: number;
}

/** CR CR LF is what a CR LF file becomes when it is converted a second time. */
const LINE_END = /\r{0,2}\n|\r/;

/** Without a byte-order mark, UTF-16 shows by the zero half of its first character, which is always ASCII. */
function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  return undefined;
}

/** What Windows-1252 has at 0x80 to 0x9f. Some Node 20 releases decode it as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function splitLines(text: string): string[] {
  // DOS programs end a file with Ctrl-Z.
  const body = text.endsWith('\x1a') ? text.slice(0, -1) : text;
  return withoutPagerPrompts(body.replace(/^\ufeff/, '')).split(LINE_END);
}

export function decodeLines(source: Uint8Array | string): FileText {
  if (typeof source === 'string') return { lines: splitLines(source) };
  const encoding = utf16Order(source) ?? (isUtf8(source) ? 'utf-8' : undefined);
  if (encoding) return { lines: splitLines(new TextDecoder(encoding).decode(source)) };
  const latin1 = Buffer.from(source).toString('latin1');
  const lines = splitLines(latin1.replace(/[\x80-\x9f]/g, (mark) => WINDOWS_1252[mark.charCodeAt(0) - 0x80]));
  return { lines, guessedAt: lines.findIndex((line) => /[^\0-\x7f]/.test(line)) };
}
