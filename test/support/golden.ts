// Golden files run against the sample features, so that they stay as they are when a real feature is added.
import { printConfiguration } from '../../os/config/printer.ts';
import { describeFileProblem, readConfiguration } from '../../os/config/reader.ts';
import { SAMPLE_SCHEMA } from './sample-features.ts';
import { Box } from './shell.ts';

const RULE = '-----\n';
const TYPED = /^(?:\[([\w-]+)\] )?[\w.-]+(?:\([\w-]+\))?[#>](?: (.*))?$/;

/** A configuration file, a rule, and then its problems and its canonical form. Returns what the file should hold. */
export async function replayFile(golden) {
  const [source] = golden.split(RULE);
  const { configuration, problems } = await readConfiguration(SAMPLE_SCHEMA, source);
  const listed = problems.map((problem) => `${problem.severity}: ${describeFileProblem(problem)}\n`).join('');
  return source + RULE + listed + (configuration ? printConfiguration(configuration) : '');
}

/**
 * A configuration, a rule, and then a dialogue. Lines after a prompt are typed, by the user in brackets or else by the
 * owner. A last `?` asks for help, and `<Tab>` completes. Returns what the file should hold.
 */
export async function replayDialogue(golden) {
  const [source, dialogue] = golden.split(RULE);
  const box = await Box.with(source, { schema: SAMPLE_SCHEMA });
  const typists = new Map();
  let screen = '';
  for (const [, user, line = ''] of dialogue
    .split('\n')
    .map((text) => TYPED.exec(text))
    .filter(Boolean)) {
    if (!typists.has(user)) typists.set(user, box.login(user));
    const typist = typists.get(user);
    const label = user ? `[${user}] ` : '';
    screen += `${(label + typist.prompt + line).trimEnd()}\n`;
    const printed = await answer(typist, line);
    screen += printed.replace(/^ *\^$/m, (caret) => ' '.repeat(label.length) + caret);
  }
  return source + RULE + screen;
}

async function answer(typist, line) {
  if (line.endsWith('<Tab>')) return `${JSON.stringify(await typist.conversation.complete(line.slice(0, -5)))}\n`;
  const help = line.endsWith('?') ? await typist.conversation.help(line.slice(0, -1)) : undefined;
  return help ?? typist.type(line);
}
