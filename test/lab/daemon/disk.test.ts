// The state folder is a small tmpfs in the appliance's own mount namespace.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inline, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';

const CLOSE_THE_LINE = ['configure terminal', 'hostname closed', 'no filter outgoing', 'end'];

function withSmallDisk(use) {
  return withNetwork(async (network) => {
    const { box, inside } = await inline(network);
    const must = (command) => box.host.must(command.replaceAll('STATE', box.state));
    await must('mkdir -p STATE && mount -t tmpfs -o size=256k tmpfs STATE');
    await box.start();
    await box.configure('hostname before');
    const getsOut = async () => (await inside.run(`ping -c1 -W1 ${OUTSIDE}`)).ok;
    async function assertUnchanged() {
      assert.is((await box.show('status')).hostname, 'before');
      await until('a ping to get out', getsOut);
    }
    await use({ box, must, getsOut, assertUnchanged });
  });
}

test('a full disk refuses a commit and changes nothing, also across a restart, until there is room', () =>
  withSmallDisk(async ({ box, must, assertUnchanged }) => {
    await must('head -c 1000000 /dev/zero > STATE/filler || true');
    const { status, output } = await box.attempt(...CLOSE_THE_LINE);
    assert.equal([status, /Nothing was changed.*the disk is full/.test(output)], [1, true], output);
    await assertUnchanged();
    assert.is(await must('ls STATE/revisions'), '00000001.cfg\n00000002.cfg\n');
    assert.is((await box.stop()).status, 0);
    await box.start();
    await assertUnchanged();
    await must('rm STATE/filler');
    await box.exec(...CLOSE_THE_LINE);
  }));

test('a read-only disk refuses a commit and a confirm, and the appliance still starts on it', () =>
  withSmallDisk(async ({ box, must, getsOut }) => {
    await box.exec('configure terminal', 'hostname trial', 'commit confirmed', 'end');
    await until('the disk to be idle', () =>
      must('mount -o remount,ro,bind STATE').then(
        () => true,
        () => false,
      ),
    );
    const refused = await box.attempt('confirm', ...CLOSE_THE_LINE);
    assert.match(refused.output, /Cannot write.*read-only.*Nothing was changed.*read-only/s);
    assert.is((await box.show('status')).hostname, 'trial');
    await until('a ping to get out', getsOut);
    assert.is((await box.stop()).status, 0);
    await box.start();
    await until('a ping to get out', getsOut);
    assert.match(box.daemon.output, /was not confirmed before the restart/);
    assert.match(box.daemon.output, /alert: "ashlar shell" and "ashlar exec" will not work/);
  }));

test.run();
