/** `ashlar lab [EXAMPLE] [--check]`. */
import { constants } from 'node:os';
import { type Invocation, UsageError } from '../subcommand.ts';
import { runChecks } from './check.ts';
import { EXAMPLES, listOfExamples, loadFactoryLab } from './examples/list.ts';
import { type Example, Lab } from './lab.ts';
import { openNetwork } from './requirements.ts';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function findExample(name: string | undefined): Promise<Example> {
  if (name === undefined) return loadFactoryLab();
  const found = EXAMPLES.find((example) => example.name === name.toLowerCase().replace(/^.*\/|\.cfg$/g, ''));
  if (found) return found.load();
  throw new UsageError(`there is no example ${JSON.stringify(name)}. These are the examples:\n${listOfExamples()}`);
}

async function use(lab: Lab, example: Example, interactive: boolean, print: (line: string) => void): Promise<number> {
  if (lab.network.rootless) print('Without root, the lab runs in a user namespace, and Ashlar without its flow cache.');
  print(example.diagram);
  const checks = await example.build(lab);
  if (!interactive) return (await runChecks(checks, print)) ? 0 : 1;
  const { runConsole } = await import('./console/console.ts');
  await runConsole(lab, example);
  return 0;
}

export async function main({ options, operands }: Invocation<{ check?: boolean }>): Promise<number> {
  const example = await findExample(operands[0]);
  const interactive = !options.check && process.stdin.isTTY && process.stdout.isTTY;
  let interrupted = false;
  const interruption = new Promise<number>((resolve) => {
    for (const signal of ENDING_SIGNALS) {
      process.on(signal, () => {
        interrupted = true;
        resolve(128 + constants.signals[signal]);
      });
    }
  });
  // What fails only because the network is being taken away is no news.
  const print = (line: string) => interrupted || console.log(line);
  const network = await openNetwork();
  const work = Promise.race([interruption, use(new Lab(network), example, interactive, print)]);
  const status = await work.finally(() => network.close());
  // An interrupted check is still polling, and the console's prompt cannot be closed.
  if (interrupted || interactive) process.exit(status);
  return status;
}
