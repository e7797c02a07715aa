// What the daemon tells systemd, with socat in systemd's place.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inline, OUTSIDE, until, withNetwork } from '../../support/namespaces.ts';
import { hold, packetThreadOf } from '../../support/threads.ts';
import { untilPing } from '../../support/whole-machine.ts';

const WATCHDOG_USEC = '200000';
/** Many times the gap between two beats. */
const LONG_ENOUGH_MS = 1000;

/** Returns a function that counts a message. `socket` is as in NOTIFY_SOCKET. */
async function listenAt(host, socket) {
  const address = socket.startsWith('@') ? `ABSTRACT-RECV:${socket.slice(1)}` : `UNIX-RECV:${socket}`;
  const listener = host.start(['socat', '-u', address, '-']);
  await until('socat to listen', async () => (await host.must('cat /proc/net/unix')).includes(socket));
  return (message) => listener.stdout.split(message).length - 1;
}

test('it is ready once, and again after a reload, and feeds the watchdog only while the packet thread answers', () =>
  withNetwork(async (network) => {
    const { box } = await inline(network);
    const NOTIFY_SOCKET = join(box.host.folder, 'notify');
    const count = await listenAt(box.host, NOTIFY_SOCKET);
    const isFed = (since = count('WATCHDOG=1')) => until('food', () => count('WATCHDOG=1') > since + 2);
    await box.start({ env: { NOTIFY_SOCKET, WATCHDOG_USEC } });
    await isFed();
    assert.is(count('READY=1'), 1);

    await box.exec('reload');
    await until('the second start', () => count('READY=1') === 2);
    await isFed();

    await hold(packetThreadOf(box.daemon.pid));
    await sleep(LONG_ENOUGH_MS);
    const before = count('WATCHDOG=1');
    await sleep(LONG_ENOUGH_MS);
    assert.is(count('WATCHDOG=1'), before);
  }));

test("an abstract socket will do, and another process's watchdog is not fed", () =>
  withNetwork(async (network) => {
    const { box } = await inline(network);
    const count = await listenAt(box.host, '@ashlar-test/notify');
    await box.start({ env: { NOTIFY_SOCKET: '@ashlar-test/notify', WATCHDOG_USEC, WATCHDOG_PID: '1' } });
    await until('the start', () => count('READY=1') === 1);
    await sleep(LONG_ENOUGH_MS);
    assert.is(count('WATCHDOG=1'), 0);
  }));

test('a start that fails is not ready, and a socket that is gone is reported once and stops nothing', () =>
  withNetwork(async (network) => {
    const { box, inside } = await inline(network);
    const count = await listenAt(box.host, '@ashlar-test/notify');
    const env = { NOTIFY_SOCKET: '@ashlar-test/notify' };
    assert.is((await box.host.run(box.command('run', '--wan', 'absent', '--lan', 'lan'), { env })).status, 1);

    await box.start({ env: { NOTIFY_SOCKET: join(box.host.folder, 'gone'), WATCHDOG_USEC } });
    await untilPing(inside, OUTSIDE);
    await sleep(LONG_ENOUGH_MS);
    assert.equal(box.daemon.output.match(/systemd cannot.*/g), [
      'systemd cannot be told that Ashlar is well: No such file or directory',
    ]);
    assert.is(count('READY=1'), 0);
  }));

test.run();
