/** `restore`: a saved configuration, from a file on the host or pasted. */

import { sameConfiguration } from '../../config/changes.ts';
import type { Configuration } from '../../config/configuration.ts';
import { optional, record } from '../../config/grammar.ts';
import { CUT_SHORT, describeFileProblem, LARGEST_FILE_BYTES, readConfiguration } from '../../config/reader.ts';
import { type CommandContext, CommandFailure, command } from '../command.ts';
import { hostPath, readGiven, type Wanted } from '../given-file.ts';
import { ports } from '../system/declarations.ts';
import { mannerClauses } from './manner.ts';
import { replaceConfiguration, withPortsOf } from './replacing.ts';

const SAVED: Wanted = { words: 'restore', what: 'configuration', largestBytes: LARGEST_FILE_BYTES };

async function fitToThisBox(context: CommandContext, saved: Configuration): Promise<Configuration> {
  const { machine } = context.appliance;
  const named = [saved.get(ports.wan) ?? [], saved.get(ports.lan) ?? []].flat();
  const absent = named.filter((name) => !machine.nics().includes(name));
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
  argument: record({ file: optional(hostPath('/root/saved.cfg', Object.keys(mannerClauses))) }, mannerClauses),
  async run(context, { file, ...manner }) {
    const source = await readGiven(context, SAVED, file);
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
