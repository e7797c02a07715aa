// Configuration files, from their bytes to the engine's policy.
import assert from 'node:assert/strict';
import { printConfiguration } from '../../../os/config/printer.ts';
import { readConfiguration } from '../../../os/config/reader.ts';
import { compilePolicy } from '../../../os/engine/policy.ts';
import { proved, warnedOf } from '../../../os/features/analysis/file-problems.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { assertAccepted, assertReadsBack, entryText, exampleEntries } from '../rig/configurations.ts';
import { projectFile } from '../rig/target.ts';

const FILES = ['factory', 'examples/tunnel', 'examples/bonded', 'examples/fallback', 'examples/private-nat'];

/** What people write or paste, and Ashlar never prints. */
const BY_HAND = [
  'filter a\n action drop\n target-port 1,2\n target-port add 3\n target-port remove 1\n no target-port 2\n no action\n act dr',
  'filter a\n action drop\nfilter b before a\n action allow\n quick\n no quick\nrename filter a c\nno filter b\nno hostname',
  'filter a\n action drop\n source 10.0.0.0 255.255.0.0\n target 2001:db8::/32,10.0.0.1-10.1.0.9,::1-::9\n protocol 200-210',
  'filter a\n action drop\n source 10.0.0.0 0.0.0.255\n target 10.0.0.1/24,10.0.0.1:80\n icmp-type 3-5\n description "a \\"b\\""',
  'profile a\n hours mon-fri 9:15-17\n hours sat 22:30-0\n hours sunday 0-24\n no hours sat 22:30-0',
  'lane a\n rate 1.5 mbit\n rate 64kB/s\nfilter a\n action allow\n timeout initial 1.5 m\n timeout ongoing 1h30m',
  '# a comment\nversion 2\ninterface eth0\nip address 10.0.0.1\n{\\rtf1',
  'Script started on Monday\nbox#term len 0\nbox#show run\n\x1b[1mhostname a\x1b[0m\n --More--\b\b  \b\bend\nbox#exit\nbox#',
  'box(config)#hostname a\nbox(config)#filter a\nbox(config-filter)#action drop\nend\nbox#show log',
  printConfiguration(await assertAccepted('hostname a')),
];

export const target = {
  seeds: [
    ...FILES.map((name) => projectFile(`etc/${name}.cfg`).replace(/^\s*[!#] .*\n/gm, '')),
    ...exampleEntries().map(entryText),
    ...BY_HAND,
    Buffer.from('hostname a\n', 'utf16le').swap16(),
    Buffer.from('\ufeffhostname büro\r\nend\r\n', 'utf16le'),
  ],
  isText: true,

  async run(input) {
    const reading = await readConfiguration(SCHEMA, input);
    const { configuration, problems } = reading;
    assert.equal(
      configuration === undefined,
      problems.some(({ severity }) => severity === 'error'),
    );
    for (const { line = 1, message } of problems) {
      assert.ok(line >= 1 && line <= input.length + 1, `there is no line ${line}`);
      assert.doesNotMatch(message, /Cannot read prop|is not a function|\[object \w+\]|\[native code\]/);
    }
    if (!configuration) return;
    await assertReadsBack(configuration);
    compilePolicy(compileRules(configuration));
    await warnedOf(reading).then(proved);
  },
};
