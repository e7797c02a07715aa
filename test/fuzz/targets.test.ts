// Runs each target on its seeds, on all that it ever found, and on a few changed inputs.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { campaign, TARGETS } from './rig/campaign.ts';
import { instrumentedBundle } from './rig/instrument.ts';

const bundle = await instrumentedBundle();

for (const name of TARGETS) {
  test(`${name}: no oracle fails`, async () => {
    // Timing can change the edges that the daemon takes, so guidance would make the inputs differ from run to run.
    const { finds, totals } = await campaign(bundle, name, { seed: 1, runs: 100, isGuided: false });
    assert.is(finds.map(({ input, fault }) => `${JSON.stringify(input.toString('latin1'))}\n${fault}`).join('\n'), '');
    assert.ok(totals.edgesOfSeeds > 10, `the seeds take only ${totals.edgesOfSeeds} edges`);
  });
}

test('guidance reaches more edges than as many blind changes do', async () => {
  const edgesWith = async (isGuided) => (await campaign(bundle, 'frames', { seed: 1, runs: 8000, isGuided })).totals;
  const [blind, guided] = [await edgesWith(false), await edgesWith(true)];
  assert.ok(guided.edges > blind.edges && blind.edges > blind.edgesOfSeeds, `${[blind.edges, guided.edges]}`);
});

test.run();
