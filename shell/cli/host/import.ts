/** `ashlar import FILE`. */
import { plainText } from '../../../os/config/plain-text.ts';
import { type Imported, importRules } from '../../../os/import/import.ts';
import { ImportError } from '../../../os/import/limits.ts';
import { describeNote } from '../../../os/import/print.ts';
import { type ImportOptions, OptionError } from '../../../os/import/ruleset.ts';
import { readBytes } from './configuration-file.ts';
import { type Invocation, UsageError } from './subcommand.ts';

const DIFFERS = 3;

async function importFile(path: string, options: ImportOptions): Promise<Imported> {
  const bytes = await readBytes(path);
  try {
    return importRules(bytes, options);
  } catch (error) {
    if (error instanceof OptionError) throw new UsageError(plainText(error.message));
    throw error instanceof ImportError ? new Error(plainText(`${path}: ${error.message}`)) : error;
  }
}

export async function main({ operands: [path], options }: Invocation<ImportOptions>): Promise<number> {
  const { configuration, filterCount, notes, isExact } = await importFile(path, options);
  const outcome = isExact ? 'They decide as the original does.' : 'They differ from the original as listed.';
  const report = [...notes.map(describeNote), `${filterCount} filters. ${outcome}`];
  process.stdout.write(configuration);
  process.stderr.write(report.map((line) => `${plainText(path)}: ${line}\n`).join(''));
  return isExact ? 0 : DIFFERS;
}
