/** `ashlar format FILE`. */
import { printConfiguration } from '../../../os/config/printer.ts';
import { readConfigurationFile } from './configuration-file.ts';
import type { Main } from './subcommand.ts';

export const main: Main = async ({ operands: [path] }) => {
  const { configuration } = await readConfigurationFile(path, process.stderr);
  if (!configuration) return 1;
  process.stdout.write(printConfiguration(configuration));
  return 0;
};
