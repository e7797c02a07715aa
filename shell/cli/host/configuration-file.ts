/** Reads a configuration file that was named on the command line. */
import { createReadStream } from 'node:fs';
import { plainText } from '../../../os/config/plain-text.ts';
import { describeFileProblem, LARGEST_FILE_BYTES, type Reading, readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
};

export function unreadable(path: string, error: unknown): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new Error(`cannot read ${plainText(path)}: ${CAUSES[code] ?? message}`);
}

/** Stops just past the limit, so that a device or an endless pipe is refused too. */
export async function readBytes(path: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > LARGEST_FILE_BYTES) break;
    }
  } catch (error) {
    throw unreadable(path, error);
  }
  return Buffer.concat(chunks);
}

/** `-` is standard input. Errors and warnings are written to `report`, once `examine` has added its own. */
export async function readConfigurationFile(
  path: string,
  report: NodeJS.WritableStream,
  examine = async (reading: Reading) => reading,
): Promise<Reading> {
  const reading = await examine(await readConfiguration(SCHEMA, await readBytes(path)));
  const lines = reading.problems.map((problem) => `${path}: ${problem.severity}: ${describeFileProblem(problem)}\n`);
  report.write(plainText(lines.join('')));
  return reading;
}
