/** A small file that a command is given: uploaded, named on the host, or pasted. */
import { withoutPagerPrompts } from '../config/capture.ts';
import { TEXT_SHAPE, type ValueType } from '../config/grammar.ts';
import { type CommandContext, CommandFailure } from './command.ts';

export interface Wanted {
  /** Those of the command. */
  readonly words: string;
  /** Such as "configuration". */
  readonly what: string;
  readonly largestBytes: number;
  /** A paste is not echoed. */
  readonly secret?: boolean;
}

/** One word, or anything in double quotes, that none of the keywords can be mistaken for. */
export function hostPath(example: string, keywords: readonly string[] = []): ValueType<string> {
  return {
    syntax: 'FILE',
    shape: TEXT_SHAPE,
    examples: [example],
    read(scanner) {
      scanner.expect({ kind: 'value', placeholder: 'FILE', help: 'The whole path of a file on the host' });
      scanner.need('a file');
      const written = /^(?:"[^"]*"|\S+)/.exec(scanner.rest)?.[0] ?? '';
      const isKeyword = keywords.some((keyword) => keyword.startsWith(written.toLowerCase()));
      if (isKeyword) scanner.fail('This is not a file.', scanner.at);
      return scanner.take(written.length).replace(/^"(.*)"$/, '$1');
    },
    print: (value) => (/\s/.test(value) ? `"${value}"` : value),
  };
}

const isEnd = (line = '') => withoutPagerPrompts(line).trim().toLowerCase() === 'end';

/** Reads on to `end` even past the limit, or the rest of the paste would be run as commands. */
async function readPaste(context: CommandContext, { what, largestBytes, secret }: Wanted): Promise<string> {
  if (context.interactive) await context.print(`Paste the ${what}. Its last line must be "end". Ctrl-C gives up.`);
  const lines: string[] = [];
  let length = 0;
  for (let line = await context.ask('', { secret }); !isEnd(line); line = await context.ask('', { secret })) {
    if (line === undefined) throw new CommandFailure(`The ${what} stopped before its "end". Nothing was changed.`);
    if (length <= largestBytes) lines.push(line);
    length += line.length + 1;
  }
  return [...lines, 'end'].join('\n');
}

function readHostFile(context: CommandContext, { words, largestBytes }: Wanted, path: string): Promise<Uint8Array> {
  const { origin, user } = context.login;
  if (origin.way === 'local' && user === undefined) return context.appliance.machine.readFile(path, largestBytes);
  throw new CommandFailure(
    `Only "ashlar shell" and "ashlar exec" can read a file. Type "${words}" alone, and paste it.`,
  );
}

async function readUpload(file: AsyncIterable<Uint8Array>, { largestBytes }: Wanted): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of file) {
    pieces.push(piece);
    length += piece.length;
    if (length > largestBytes) break;
  }
  return Buffer.concat(pieces);
}

/** Stops once past the limit, which the caller must report. A paste keeps its `end`. */
export function readGiven(context: CommandContext, wanted: Wanted, path?: string): Promise<Uint8Array | string> {
  if (context.file && path !== undefined) throw new CommandFailure('Send a file or name one, but not both.');
  if (context.file) return readUpload(context.file, wanted);
  return path === undefined ? readPaste(context, wanted) : readHostFile(context, wanted, path);
}
