/** `ashlar trace --config FILE from SIDE ...`. */
import type { Configuration } from '../../../os/config/configuration.ts';
import type { ValueType } from '../../../os/config/grammar.ts';
import { plainText } from '../../../os/config/plain-text.ts';
import { ALL_RIGHTS } from '../../../os/config/rights.ts';
import { Fault, Scanner } from '../../../os/config/scanner.ts';
import { compilePolicy } from '../../../os/engine/policy.ts';
import { tracePacket } from '../../../os/engine/trace.ts';
import { compileRules } from '../../../os/features/features.ts';
import { minuteOfWeek } from '../../../os/features/profiles/week.ts';
import { timezone } from '../../../os/features/time/zone.ts';
import { request } from '../../../os/features/trace/request.ts';
import { factsOfFile } from '../../../os/features/trace/situation.ts';
import { renderTrace, type Trace, trace } from '../../../os/features/trace/trace.ts';
import { readConfigurationFile } from './configuration-file.ts';
import { type Main, UsageError } from './subcommand.ts';

/** Reads words of the shell's language that were given on the command line. */
export function readWords<Value>(type: ValueType<Value>, words: string): Value {
  const scanner = new Scanner(words, true);
  try {
    const value = type.read(scanner);
    scanner.finish();
    return value;
  } catch (fault) {
    throw fault instanceof Fault ? new UsageError(plainText(fault.message)) : fault;
  }
}

/** The words may begin with `trace`, as the lines that Ashlar prints do. */
export function traceFile(configuration: Configuration, words: string): Promise<Trace> {
  return trace(readWords(request, words.replace(/^\s*trace\s/i, '')), {
    basis: 'file',
    configuration,
    rights: ALL_RIGHTS,
    facts: factsOfFile(minuteOfWeek(configuration.get(timezone), Date.now())),
    decide: (packet, live) => tracePacket(compilePolicy(compileRules(configuration, live)), packet),
  });
}

export const main: Main = async ({ options, operands }) => {
  const { configuration } = await readConfigurationFile(options.config, process.stderr);
  if (!configuration) return 1;
  const data = await traceFile(configuration, operands.join(' '));
  const lines = options.json ? [JSON.stringify(data, undefined, 2)] : renderTrace(data, configuration);
  process.stdout.write(`${lines.join('\n')}\n`);
  return 0;
};
