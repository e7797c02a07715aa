import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runningPart } from '../../../os/features/running.ts';
import { TestBox } from '../../support/daemon.ts';

const isInForce = (box, name) => box.forwarding.applied.at(-1).filters.some((filter) => filter.name === name);

/** Takes one filter out of use, and remembers which across a restart. */
const curfew = runningPart((context) => {
  const file = context.stateFile({ name: 'curfew', version: 1, shape: () => true });
  let barred = file.read();
  const heard = [];
  return {
    context,
    heard,
    bar(name) {
      barred = name;
      return Promise.all([file.write(name), context.refresh()]);
    },
    live: () => ({ inProfile: (entry) => entry.name !== barred }),
    start: () => heard.push('start'),
    configurationChanged: () => heard.push('commit'),
    liveChanged: () => heard.push('live'),
    event: ({ kind }) => heard.push(kind),
    stop: () => void heard.push('stop'),
  };
});

async function start() {
  const box = await TestBox.start({ parts: [curfew] });
  return { box, part: box.appliance.running(curfew) };
}

test("a part's live state shapes the rules at once, in later commits, and from the first packet after a restart", async () => {
  const { box, part } = await start();
  await part.bar('outgoing');
  assert.not(isInForce(box, 'outgoing'));
  await box.configure('hostname other');
  assert.not(isInForce(box, 'outgoing'));
  await box.restart();
  assert.equal([box.forwarding.applied.length, isInForce(box, 'outgoing')], [1, false]);
  assert.is((await box.show('filters')).find(({ name }) => name === 'outgoing').state, 'out-of-profile');
});

test('refreshes that pile up become one, and never bring back the rules from before a commit', async () => {
  const { box, part } = await start();
  await Promise.all([1, 2, 3].map(() => part.context.refresh()));
  assert.is(box.forwarding.applied.length, 2);
  const { dataplane } = box.forwarding;
  const { apply } = dataplane;
  dataplane.apply = (rules) => {
    dataplane.apply = apply;
    part.bar('outgoing');
    return apply(rules);
  };
  await box.configure('filter web-in', 'no suspend');
  await box.settle();
  assert.equal([isInForce(box, 'web-in'), isInForce(box, 'outgoing')], [true, false]);
});

test('a part hears of the start, commits, refreshes, events and the stop, after which its timers are dead', async () => {
  const { box, part } = await start();
  part.context.clock.after(1000, () => part.heard.push('timer'));
  await box.configure('hostname other');
  await part.context.refresh();
  box.forwarding.announce({ kind: 'table-full' });
  await box.daemon.stop();
  await box.advance(2000);
  assert.equal(part.heard, ['start', 'commit', 'live', 'table-full', 'stop']);
});

test("a fault in a part's timer raises the alert, and the daemon carries on", async () => {
  const { box, part } = await start();
  part.context.clock.after(10, () => Promise.reject(new Error('a slip')));
  await box.advance(10);
  assert.match((await box.show('status')).alert.cause, 'internal fault');
  assert.match(box.told.join('\n'), 'a slip');
});

test('a factory reset makes each part anew, without its state', async () => {
  const { box, part } = await start();
  await part.bar('outgoing');
  await box.exec('factory-reset', 'yes');
  await box.settle();
  assert.is.not(box.appliance.running(curfew), part);
  assert.ok(isInForce(box, 'outgoing'));
});

test.run();
