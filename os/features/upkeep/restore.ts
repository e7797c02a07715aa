/** `restore`: a saved configuration, from a file on the host or pasted. */

import { withoutPagerPrompts } from '../../config/capture.ts';
import { sameConfiguration } from '../../config/changes.ts';
import type { Configuration } from '../../config/configuration.ts';
import { optional, record, TEXT_SHAPE, type ValueType } from '../../config/grammar.ts';
import { CUT_SHORT, describeFileProblem, LARGEST_FILE_BYTES, readConfiguration } from '../../config/reader.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { ports } from '../system/declarations.ts';
import { mannerClauses } from './manner.ts';
import { replaceConfiguration, withPortsOf } from './replacing.ts';

/** One word, or anything in double quotes, that no keyword can be mistaken for. */
const path: ValueType<string> = {
  syntax: 'FILE',
  shape: TEXT_SHAPE,
  examples: ['/root/saved.cfg'],
  read(scanner) {
    scanner.expect({ kind: 'value', placeholder: 'FILE', help: 'The whole path of a file on the host' });
    scanner.need('a file');
    const written = /^(?:"[^"]*"|\S+)/.exec(scanner.rest)?.[0] ?? '';
    const isKeyword = Object.keys(mannerClauses).some((keyword) => keyword.startsWith(written.toLowerCase()));
    if (isKeyword) scanner.fail('This is not a file.', scanner.at);
    return scanner.take(written.length).replace(/^"(.*)"$/, '$1');
  },
  print: (value) => (/\s/.test(value) ? `"${value}"` : value),
};

const isEnd = (line = '') => withoutPagerPrompts(line).trim().toLowerCase() === 'end';

/** Reads on to `end` even past the limit, or the rest of the paste would be run as commands. */
async function readPaste(context: CommandContext): Promise<string> {
  if (context.interactive)
    await context.print('Paste the configuration. Its last line must be "end". Ctrl-C gives up.');
  const lines: string[] = [];
  let length = 0;
  for (let line = await context.ask(''); !isEnd(line); line = await context.ask('')) {
    if (line === undefined)
      throw new CommandFailure('The configuration stopped before its "end". Nothing was changed.');
    if (length <= LARGEST_FILE_BYTES) lines.push(line);
    length += line.length + 1;
  }
  return [...lines, 'end'].join('\n');
}

function readHostFile(context: CommandContext, file: string): Promise<Uint8Array> {
  const { origin, user } = context.login;
  if (origin.way === 'local' && user === undefined) return context.appliance.machine.readFile(file, LARGEST_FILE_BYTES);
  throw new CommandFailure(
    'Only "ashlar shell" and "ashlar exec" can read a file. Type "restore" alone, and paste it.',
  );
}

/** Stops once past the limit, which the reader then reports. */
async function readUpload(file: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of file) {
    pieces.push(piece);
    length += piece.length;
    if (length > LARGEST_FILE_BYTES) break;
  }
  return Buffer.concat(pieces);
}

function readSource(context: CommandContext, file: string | undefined): Promise<Uint8Array | string> {
  if (context.file && file !== undefined) throw new CommandFailure('Send a file or name one, but not both.');
  if (context.file) return readUpload(context.file);
  return file === undefined ? readPaste(context) : readHostFile(context, file);
}

async function fitToThisBox(context: CommandContext, saved: Configuration): Promise<Configuration> {
  const { machine } = context.appliance;
  const named = [saved.get(ports.wan) ?? [], saved.get(ports.lan) ?? []].flat();
  const absent = named.filter((name) => !machine.hasPort(name));
  const running = context.appliance.configuration();
  if (absent.length > 0) {
    await context.warn(`This box has no ${absent.join(' or ')}, so it keeps its own ports.`);
    return withPortsOf(running, saved);
  }
  // A side that the file says nothing of keeps its line, which the next start may need.
  const unnamed = Object.values(ports).filter((side) => saved.only(side).values.size === 0);
  return unnamed.reduce((configuration, side) => configuration.with(running.only(side)), saved);
}

export const restore = command({
  words: 'restore',
  help: 'Replace the whole configuration with a saved one: a file, or text that you paste',
  area: 'backup',
  takesFile: 'A saved configuration',
  notWhileConfiguring: true,
  argument: record({ file: optional(path) }, mannerClauses),
  async run(context, { file, ...manner }) {
    const source = await readSource(context, file);
    const { configuration, problems, isCutShort } = await readConfiguration(context.configuration.schema, source);
    if (isCutShort) throw new CommandFailure(`${CUT_SHORT}\nNothing was changed.`);
    if (!configuration) {
      const errors = problems.filter(({ severity }) => severity === 'error').map(describeFileProblem);
      throw new CommandFailure([...errors, 'Nothing was changed.'].join('\n'));
    }
    // An empty file is a valid configuration that drops everything, and far more often a backup that failed.
    if (sameConfiguration(configuration, configuration.schema.empty)) {
      throw new CommandFailure('This configuration is empty. Nothing was changed.');
    }
    for (const problem of problems) await context.warn(describeFileProblem(problem));
    return replaceConfiguration(context, await fitToThisBox(context, configuration), 'restore', manner);
  },
  render: ({ revision }) => `Restored as revision ${revision}.`,
});
