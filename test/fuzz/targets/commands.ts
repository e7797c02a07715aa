// Lines typed at the daemon's shell, with help and completion in the middle of each.
import assert from 'node:assert/strict';
import { COMMANDS } from '../../../os/features/features.ts';
import { withShellCommands } from '../../../shell/tree/shell-commands.ts';
import { assertReadsBack, entryText, exampleEntries } from '../rig/configurations.ts';
import { briefly, FuzzedBox, OFFICE, OWN_FAULT } from '../rig/fuzzed-box.ts';
import { assertPrintable } from '../rig/target.ts';

const fuzzed = new FuzzedBox(OFFICE);

async function askForHelp({ conversation }, line) {
  for (const start of [line.slice(0, line.length >> 1), line.slice(0, -1), `${line} `]) {
    assertPrintable((await conversation.help(start)) ?? '');
    const { choices } = await conversation.complete(start);
    assert.ok(choices.every((choice) => typeof choice === 'string'));
  }
}

export const target = {
  seeds: [
    ...withShellCommands(COMMANDS).flatMap(({ words, argument }) =>
      (argument?.examples ?? ['']).map((example) => `${words} ${example}`),
    ),
    ...exampleEntries().map((entry) => `configure\n${entryText(entry)}do show impact`),
    'sh run | include ^filter | count\nshow filters | json\nshow log | begin a',
    'show run | section subnet | exclude ^!\nshow filters | include (a|b)+[0-9]{2}$\nshow status | include (',
    'conf t\nfilter a before outgoing\nno suspend\nexit\nrename filter a b\nno filter b\nhostname x\ncommit\nend',
  ],
  isText: true,
  longest: 1000,

  run: (input) =>
    fuzzed.withLogin(async (login, box) => {
      const before = box.appliance.configuration();
      for (const line of input.toString().split('\n').slice(0, 12)) {
        await askForHelp(login, line);
        const { output, failed, ended } = await briefly(box, login.type(line), () => login.conversation.interrupt());
        assertPrintable(output);
        assert.doesNotMatch(output, OWN_FAULT);
        assert.ok(!failed || output !== '', 'a line fails in silence');
        if (ended || login.hungUp) break;
      }
      if (box.appliance.configuration() !== before) await assertReadsBack(box.appliance.configuration());
    }),
  end: () => fuzzed.end(),
};
