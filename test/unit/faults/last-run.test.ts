// What a daemon says of the run before it.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TestBox } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';

const NEWS = /crashed|lost its power/;
const alertOf = (box) => box.appliance.log.standingAlert?.text;

/** Stops the box, and puts back the note that it was running. */
async function crash(box) {
  const file = `${box.stateFolder}/data/running.json`;
  await until('the run to be noted', () => existsSync(file));
  const whileRunning = readFileSync(file);
  await box.daemon.stop();
  writeFileSync(file, whileRunning);
}

test('a first start, a clean stop and a factory reset are no news', async () => {
  const box = await TestBox.start();
  await box.restart();
  assert.not.match(await box.exec('show log'), NEWS);
  await box.exec('factory-reset', 'yes');
  await box.restart();
  assert.not.match(await box.exec('show log'), NEWS);
  assert.is(alertOf(box), undefined);
});

test('a crash raises the alert, once', async () => {
  const box = await TestBox.start();
  await crash(box);
  await box.startAgain();
  assert.is(alertOf(box), 'Ashlar crashed, hung or was killed, and has been started again');
  await box.exec('clear alert');
  await box.restart();
  assert.is(alertOf(box), undefined);
});

test('a power cut is logged, and raises no alert', async () => {
  const box = await TestBox.start();
  await crash(box);
  await box.startAgain({ bootId: 'the next' });
  assert.match(await box.exec('show log'), 'The machine lost its power or was reset while Ashlar was running');
  assert.is(alertOf(box), undefined);
});

test('a stop because forwarding has failed leaves the alert raised for the next start', async () => {
  const box = await TestBox.start();
  box.forwarding.fail(new Error('a secret'));
  await box.daemon.ending;
  await box.restart();
  assert.is(alertOf(box), "Forwarding failed, so Ashlar stopped. The daemon's standard error has the cause");
});

test.run();
