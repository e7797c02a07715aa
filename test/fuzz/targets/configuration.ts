// Configuration files, from their bytes to the engine's policy.
import assert from 'node:assert/strict';
import { readConfiguration } from '../../../os/config/reader.ts';
import { compilePolicy } from '../../../os/engine/policy.ts';
import { proved, warnedOf } from '../../../os/features/analysis/file-problems.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { assertReadsBack, entryText, exampleEntries } from '../rig/configurations.ts';
import { projectFile } from '../rig/target.ts';

const FILES = ['factory', 'examples/tunnel', 'examples/bonded', 'examples/fallback', 'examples/private-nat'];

export const target = {
  seeds: [
    ...FILES.map((name) => projectFile(`etc/${name}.cfg`).replace(/^\s*[!#] .*\n/gm, '')),
    ...exampleEntries().map(entryText),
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
