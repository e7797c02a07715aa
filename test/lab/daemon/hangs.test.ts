// The daemon hung in each way, under a running stream. The waits are real, so the scenes run side by side.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { greeting, servicesOf } from '../../support/logins.ts';
import { INSIDE, inline, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';
import { hold, packetThreadOf } from '../../support/threads.ts';
import { canPing, untilPing } from '../../support/whole-machine.ts';

const LONG_MS = 120_000;

function scene(name, use) {
  const outcome = withNetwork(async (network) => {
    const { box, inside, outside } = await inline(network);
    await box.start();
    await box.configure('hostname kept');
    const stream = inside.start(['ping', '-i0.2', '-w200', OUTSIDE]);
    const answers = () => stream.stdout.split('bytes from').length;
    const flows = async () => {
      const before = answers();
      await until('the stream to go on', () => answers() > before + 3);
    };
    await until('the stream to be cached', async () => (await box.show('status')).cache.packets > 0);
    await use({ box, inside, outside, stream, flows });
    await flows();
    await untilPing(inside, OUTSIDE);
    assert.not.ok(await canPing(outside, INSIDE));
    assert.is((await box.show('status')).hostname, 'kept');
  }).catch((error) => error);
  test(name, async () => {
    const error = await outcome;
    if (error) throw error;
  });
}

async function endsAndIsFollowed(box, complaint) {
  await box.daemon.waitFor(complaint, LONG_MS);
  await box.daemon.ended;
  await box.start();
  assert.match(box.daemon.output, 'taken over from the flow cache');
  assert.match(box.daemon.output, 'alert: Ashlar crashed, hung or was killed');
}

scene('stopped whole, it lets nothing new cross, after a minute nothing at all, and then goes on', async (lab) => {
  const { box, inside, outside, stream, flows } = lab;
  await box.daemon.kill('SIGSTOP');
  await flows();
  const crossed = await Promise.all([canPing(inside, OUTSIDE), canPing(outside, INSIDE)]);
  const received = async () => (await outside.must('grep ^Icmp: /proc/net/snmp')).split('\n')[1];
  const hasStopped = async () => {
    const before = await received();
    return !(await inside.run(`ping -c2 -W2 ${OUTSIDE}`)).ok && (await received()) === before;
  };
  // nsenter stops with its child, and passes this on.
  await until('the stream to stop', hasStopped, LONG_MS).finally(() => box.daemon.launcher.kill('SIGCONT'));
  assert.ok(stream.running);
  assert.equal(crossed, [false, false]);
});

scene('with its packet thread hung, it ends in time for the next daemon to keep the sessions', async (lab) => {
  const { box, inside, outside, flows } = lab;
  await hold(packetThreadOf(box.daemon.pid));
  await flows();
  assert.equal(await Promise.all([canPing(inside, OUTSIDE), canPing(outside, INSIDE)]), [false, false]);
  await endsAndIsFollowed(box, /the packet thread has hung for 30 s/);
});

scene('with its main thread hung, it filters as before, and ends after a minute', async ({ box, inside, outside }) => {
  await hold(box.daemon.pid);
  await untilPing(inside, OUTSIDE);
  assert.not.ok(await canPing(outside, INSIDE));
  await endsAndIsFollowed(box, /the main thread has hung for 60 s/);
});

scene('with the services hung, it filters as before, and replaces them', async ({ box, inside }) => {
  await greeting(inside);
  const pid = servicesOf(box);
  process.kill(pid, 'SIGSTOP');
  await untilPing(inside, OUTSIDE);
  await box.configure('service telnet port 2323');
  await box.daemon.waitFor(/alert: The services process ended \(it stopped answering\)/, LONG_MS);
  assert.match(await greeting(inside, 2323), 'kept#');
  assert.is.not(servicesOf(box), pid);
});

test.run();
