/** `ashlar check FILE`. */
import { plainText } from '../../../os/config/plain-text.ts';
import { proved, warnedOf } from '../../../os/features/analysis/file-problems.ts';
import { readConfigurationFile } from './configuration-file.ts';
import type { Main } from './subcommand.ts';

export const main: Main = async ({ operands }) => {
  let status = 0;
  for (const path of operands) {
    const { configuration } = await readConfigurationFile(path, process.stdout, (file) => warnedOf(file).then(proved));
    if (configuration) process.stdout.write(`${plainText(path)}: OK\n`);
    else status = 1;
  }
  return status;
};
