/** Reads a script's lines. */
import { TextDecoder } from 'node:util';

/** A line is cut one character past the longest that the command tree takes, so that the tree rejects it. */
export const LINE_CUT = 64 * 1024 + 1;

function decoderFor(start: Buffer): TextDecoder {
  const mark = start.toString('hex', 0, 2);
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8');
}

async function* decode(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let start = Buffer.alloc(0);
  for await (const bytes of input) {
    if (decoder) {
      yield decoder.decode(bytes, { stream: true });
      continue;
    }
    start = Buffer.concat([start, bytes]);
    if (start.length < 2) continue;
    decoder = decoderFor(start);
    yield decoder.decode(start, { stream: true });
  }
  yield decoder ? decoder.decode() : start.toString();
}

/** Lines that end in CR, LF, CR LF or CR NUL, in UTF-8 or, after a byte-order mark, UTF-16. */
export async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let line = '';
  let isAfterReturn = false;
  for await (const decoded of decode(input)) {
    const text = decoded.replaceAll('\0', '');
    if (text === '') continue;
    const pieces = (isAfterReturn ? text.replace(/^\n/, '') : text).split(/\r\n?|\n/);
    isAfterReturn = text.endsWith('\r');
    for (const [index, piece] of pieces.entries()) {
      line += piece.slice(0, LINE_CUT - line.length);
      if (index === pieces.length - 1) break;
      yield line;
      line = '';
    }
  }
  if (line !== '') yield line;
}

/** The lines of commands given as arguments. */
export function linesIn(commands: readonly string[]): AsyncGenerator<string> {
  return linesOf(
    (async function* () {
      for (const command of commands) yield Buffer.from(command.replace(/(\r\n?|\n)?$/, '\n'));
    })(),
  );
}
