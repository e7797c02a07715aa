// A null-modem cable of two ptys, made by socat.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SerialConsole } from '../../../shell/cli/serial.ts';
import { FakeGate, PASSWORD } from '../../support/fake-gate.ts';
import { until } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { Transcript } from '../../support/transcript.ts';

function withConsole(settings, use) {
  return async () => {
    const [gate, log, cables] = [new FakeGate(settings), [], []];
    const device = join(scratchFolder(), 'tty');
    const serial = new SerialConsole(gate, (message) => log.push(message));
    async function plug() {
      const cable = spawn('socat', ['-', `pty,rawer,link=${device}`]);
      cables.push(cable);
      const screen = new Transcript(cable.stdout);
      await screen.expect('Press Enter to start.');
      return { cable, screen, type: (keys) => cable.stdin.write(keys) };
    }
    serial.update({ device, speed: 115200 });
    try {
      await use({ gate, log, device, serial, plug });
    } finally {
      await serial.stop();
      for (const cable of cables) cable.kill();
    }
  };
}

test(
  'the line is 8N1 at the set speed, which can change under a login',
  withConsole({}, async ({ plug, device, serial }) => {
    const { type, screen } = await plug();
    const settings = () => execFileSync('stty', ['-a', '-F', device], { encoding: 'utf8' });
    assert.match(settings(), /speed 115200 baud.*-parenb .* cs8 .*-cstopb .* -crtscts/s);
    type('\rconfigure\r');
    await screen.expect('box(config)#');
    serial.update({ device, speed: 9600 });
    await until('the new speed', () => settings().includes('speed 9600 baud'));
    type('\r');
    await screen.expect('box(config)#');
  }),
);

test(
  'a logout is followed by a new login',
  withConsole({ isOpen: false }, async ({ plug, gate }) => {
    const { type, screen } = await plug();
    for (const round of [1, 2]) {
      type(`\radmin\r${PASSWORD}\r\x10exit\r`);
      await screen.expect('Username: admin\r\nPassword: \r\nbox#exit\r\n\r\nPress Enter to start.');
      assert.equal([gate.logins.length, gate.logins.at(-1).origin], [round, { way: 'serial' }]);
    }
  }),
);

test(
  'unplugging ends the login, is logged once, and the port is picked up again',
  withConsole({}, async ({ plug, gate, log }) => {
    const first = await plug();
    first.type('\r');
    await first.screen.expect('box#');
    log.length = 0;
    first.cable.kill();
    await once(first.cable, 'exit');
    await until('the end of the login', () => gate.logins[0].conversation.isClosed);
    await sleep(1200);
    const second = await plug();
    second.type('count 1\r');
    await second.screen.expect('line 1');
    assert.equal(
      log.map((line) => /unavailable|is back/.exec(line)[0]),
      ['unavailable', 'is back'],
    );
  }),
);

test(
  'output that backs up goes on by itself, though a key was read meanwhile',
  withConsole({ standing: { pageLines: 0 } }, async ({ plug, gate }) => {
    const { cable, type, screen } = await plug();
    cable.stdout.pause();
    type('count 100000\r');
    await until('the command', () => gate.lines.length);
    await sleep(200);
    type('x');
    await sleep(100);
    cable.stdout.resume();
    await screen.expect('line 100000\r\nbox#x');
    assert.is(screen.text.match(/^line/gm).length, 100_000);
  }),
);

test.run();
