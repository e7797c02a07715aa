// The HTB classes for a set of lanes.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { staleClasses } from '../../../drivers/linux/htb.ts';
import { planClasses, TOP } from '../../../drivers/linux/lane-classes.ts';

const planOf = (cap, ...lanes) =>
  planClasses(
    {
      master: { name: 'master', number: 1, toWan: cap ? { rate: cap } : undefined },
      others: lanes.map(({ fastAck, ...speed }, i) => ({
        name: `lane${i}`,
        number: i + 2,
        fastAck,
        toWan: speed.rate ? speed : undefined,
      })),
      shapes: [],
    },
    'toWan',
  );

const rates = fc.option(fc.integer({ min: 8000, max: 1e9 }));
const lanes = fc.array(fc.record({ rate: rates, give: fc.boolean(), take: fc.boolean(), fastAck: fc.boolean() }));
const plans = fc.tuple(rates, lanes).map(([cap, all]) => planOf(cap, ...all));

test("children's sure rates never add up to more than their parent's, as HTB would not cap them", () => {
  const fits = (plan) =>
    plan.every(({ id, rate, ceil }) => {
      const sum = plan.filter(({ parent }) => parent === id).reduce((total, child) => total + child.rate, 0);
      return rate > 0 && rate <= ceil + 1 && sum <= rate + 1;
    });
  fc.assert(fc.property(plans, fits), { seed: 1 });
});

test('a lane that takes may reach its own rate plus what others give, and no other lane passes its own', () => {
  const plan = planOf(
    0,
    { rate: 10, give: true },
    { rate: 2, take: true },
    { rate: 5, give: true, take: true },
    { rate: 7 },
  );
  const ceilOf = (name) => plan.find(({ queue }) => queue?.lane === name).ceil;
  assert.equal(['lane0', 'lane1', 'lane2', 'lane3'].map(ceilOf), [10, 17, 15, 7]);
});

test('from any plan to any other, classes are removed leaves first, and those left have the right parents', () => {
  const converges = (before, after) => {
    const tree = new Map(before.map(({ id, parent }) => [id, parent]));
    for (const id of staleClasses(tree, after)) {
      assert.not([...tree.values()].includes(id));
      tree.delete(id);
    }
    for (const [id, parent] of tree) {
      assert.is(after.find((each) => each.id === id).parent, parent);
      assert.ok(parent === TOP || tree.has(parent));
    }
  };
  fc.assert(fc.property(plans, plans, converges), { seed: 1 });
});

test('a change of rate removes no class', () => {
  const tree = new Map(planOf(9e6, { rate: 1e6 }).map(({ id, parent }) => [id, parent]));
  assert.equal(staleClasses(tree, planOf(5e6, { rate: 2e6 })), []);
});

test.run();
