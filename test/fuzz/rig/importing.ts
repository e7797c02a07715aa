// The target for one format of `ashlar import`. A first line `--wan NAMES --lan NAMES [--sessions]` gives the options.
import assert from 'node:assert/strict';
import { importRules } from '../../../os/import/import.ts';
import { ImportError } from '../../../os/import/limits.ts';
import { OptionError } from '../../../os/import/ruleset.ts';
import { assertAccepted } from './configurations.ts';
import { assertPrintable, projectFile, unlessRefused } from './target.ts';

export const sample = (name) => projectFile(`test/unit/import/samples/${name}`);

export function importing(seeds) {
  return {
    seeds,
    isText: true,
    async run(input) {
      const [heading = '', wan, lan, sessions] =
        /^--wan (\S+) --lan (\S+)( --sessions)?\n/.exec(input.toString('latin1')) ?? [];
      const options = heading ? { wan: wan.split(','), lan: lan.split(','), sessions: !!sessions } : {};
      const read = () => importRules(input.subarray(heading.length), options);
      const imported = await unlessRefused(read, ImportError, OptionError);
      if (!imported) return;
      assertPrintable(imported.configuration);
      await assertAccepted(imported.configuration);
      assert.ok(imported.isExact || imported.notes.length > 0, 'a difference is not explained');
    },
  };
}
