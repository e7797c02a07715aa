// Each worked example is a clean configuration, and proves its point with real traffic.
import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runChecks } from '../../shell/cli/host/lab/check.ts';
import { EXAMPLES } from '../../shell/cli/host/lab/examples/list.ts';
import { isBlocked } from '../../shell/cli/host/lab/probes.ts';
import { serve } from '../../shell/cli/host/lab/surroundings.ts';
import { ASHLAR, INSIDE, inline, runOnMachine, withNetwork } from '../support/namespaces.ts';

const AT_ONCE = 3;

const ashlar = (...words) => runOnMachine([...ASHLAR, ...words]);

// A lab spends most of its time waiting, so several run at once.
const labs = [];
for (const { name } of EXAMPLES)
  labs.push(Promise.resolve(labs.at(-AT_ONCE)).then(() => ashlar('lab', name, '--check')));

test('every file in etc/examples is an example of the lab', () => {
  assert.equal(readdirSync('etc/examples').sort(), EXAMPLES.map(({ name }) => `${name}.cfg`).sort());
});

for (const [index, { name }] of EXAMPLES.entries()) {
  test(`${name} has no warnings, and passes its checks`, async () => {
    const file = `etc/examples/${name}.cfg`;
    assert.is((await ashlar('check', file)).output, `${file}: OK\n`);
    const { status, output } = await labs[index];
    assert.is(status, 0, output);
    assert.match(output, /^[1-9]\d* passed, 0 failed$/m);
  });
}

test('a check fails when the appliance lets in what it claims to block', () =>
  withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    await Promise.all([box.start({ config: 'default-filter\n action allow\n' }), serve(inside, 22)]);
    const lines = [];
    const prove = () => isBlocked({ box, caller: outside, address: INSIDE, port: 22 });
    assert.is(await runChecks([{ claim: 'SSH is blocked', prove }], (line) => lines.push(line)), false);
    assert.match(lines.join('\n'), /^FAIL {2}SSH is blocked\n +outside got through.*0 passed, 1 failed$/s);
  }));

test.run();
