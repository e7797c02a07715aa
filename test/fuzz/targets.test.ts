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

test('a guided run keeps the inputs that take new edges, and the next run goes on from them', async () => {
  const [corpus, options] = [[], { seed: 1, isGuided: true }];
  const keep = (input) => corpus.push(Buffer.from(input));
  const { totals: first } = await campaign(bundle, 'iptables', { ...options, runs: 2000, keep });
  const { totals: next } = await campaign(bundle, 'iptables', { ...options, runs: 0, corpus });
  assert.ok(first.edges > first.edgesOfSeeds && corpus.length < 500, `${[first.edges, corpus.length]}`);
  assert.is(next.edges, first.edges);
});

test.run();
