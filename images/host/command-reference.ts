// Prints docs/commands.md. `npm run docs` saves it.
import { COMMANDS, SCHEMA } from '../../os/features/features.ts';
import { usageOf } from '../../shell/cli/host/help.ts';
import { SUBCOMMANDS } from '../../shell/cli/host/subcommands.ts';
import { code, markdownTable, shellReference } from '../../shell/tree/reference.ts';

const hostRows = SUBCOMMANDS.map((one) => [code(usageOf(one).replace('Usage: ', '')), one.summary]);

const parts = [
  '# Commands',
  '<!-- Made from the declarations by "npm run docs". Change those, not this file. -->',
  'Every command and setting. [Configuration](configuration.md) explains values and files.',
  '## On the host',
  markdownTable(['Command', 'Does'], hostRows),
  ...shellReference(SCHEMA, COMMANDS),
];

console.log(parts.join('\n\n'));
