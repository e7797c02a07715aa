/** `ashlar diff OLD NEW`. */
import { plainText } from '../../../os/config/plain-text.ts';
import type { Reading } from '../../../os/config/reader.ts';
import { impactOf } from '../../../os/features/analysis/impact.ts';
import { impactLines } from '../../../os/features/analysis/impact-lines.ts';
import { inSlices } from '../../../os/features/analysis/slices.ts';
import { readConfigurationFile } from './configuration-file.ts';
import { type Main, UsageError } from './subcommand.ts';

const TROUBLE = 2;

/** Warnings are left to `check`, but for the one that says that a file is not whole. */
async function errorsOnly(reading: Reading): Promise<Reading> {
  return reading.isCutShort
    ? reading
    : { ...reading, problems: reading.problems.filter(({ severity }) => severity === 'error') };
}

/** As for diff(1), status 1 must mean a difference and nothing else. */
async function read(path: string) {
  try {
    return (await readConfigurationFile(path, process.stderr, errorsOnly)).configuration;
  } catch (error) {
    process.stderr.write(`ashlar: ${(error as Error).message}\n`);
    return undefined;
  }
}

export const main: Main = async ({ options, operands }) => {
  if (operands.every((path) => path === '-')) throw new UsageError('only one of the files can be standard input.');
  const [before, after] = [await read(operands[0]), await read(operands[1])];
  if (!before || !after) return TROUBLE;
  const impact = await inSlices(impactOf(before, after));
  const lines = options.json ? [JSON.stringify(impact, undefined, 2)] : impactLines(impact);
  process.stdout.write(plainText(`${lines.join('\n')}\n`));
  return impact.proved ? Number(impact.changed) : TROUBLE;
};
