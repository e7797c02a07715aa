// A terminal on the serial port, and long pastes over it and over telnet.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { onTerminal, plugSerial, SELF, serialDevice, shareAppliance } from '../../support/logins.ts';

const ENDINGS = { CR: '\r', LF: '\n', 'CR LF': '\r\n', 'CR NUL': '\r\0' };

/** 2,000 lines, as `show running-config` prints them. Each paste sets the same 250 filters anew. */
function filters(mark) {
  return Array.from({ length: 250 }, (_, index) => [
    `filter pasted-${index}`,
    ` description ${mark}: is this № ${index}? 是`,
    ' from wan',
    ' protocol tcp',
    ` source 10.0.${index}.0/24`,
    ` target-port ${20000 + index}`,
    ' action reject',
    '!',
  ]).flat();
}

async function paste({ screen, type }, box, mark, ending) {
  const lines = filters(mark);
  const withTabs = lines.map((line) => line.replace(/^ protocol /, '\tprotocol\t'));
  type(['configure terminal', ...withTabs, 'end', ''].join(ending));
  assert.not.match(await screen.expect(/# end\r\n.*ashlar#/s, 100_000), /^% [^W]/m);
  assert.ok((await box.exec('show running-config')).includes(lines.join('\n')));
}

shareAppliance(test, (box) => ({ flags: ['--serial', serialDevice(box)] }));

test('the serial console survives unplugging, which discards the draft', async ({ box }) => {
  const first = await plugSerial(box);
  first.type('\rconf t\rhostname unfinished\r');
  await first.screen.expect('unfinished\r\nashlar(config)#');
  await first.unplug();
  const second = await plugSerial(box);
  second.type('\rshow run | include hostname\rexit\r');
  assert.match(await second.screen.expect('Press Enter to start.'), '\r\nhostname ashlar\r\n');
  await second.unplug();
});

test('2,000 lines arrive whole over serial, with each line ending', async ({ box }) => {
  const serial = await plugSerial(box);
  serial.type('\r');
  await serial.screen.expect('ashlar#');
  for (const [name, ending] of Object.entries(ENDINGS)) await paste(serial, box, `Serial ${name}`, ending);
  await serial.unplug();
});

test('2,000 lines arrive whole over telnet, with each line ending', async ({ box, inside }) => {
  const telnet = onTerminal(inside, ['telnet', SELF]);
  await telnet.screen.expect('ashlar#');
  for (const [name, ending] of Object.entries(ENDINGS)) await paste(telnet, box, `Telnet ${name}`, ending);
  telnet.type('exit\r');
  await telnet.status;
});

test('an overlong line is rejected, and holds back the draft that it belongs to', async ({ box, inside }) => {
  const input = `conf t\nfilter too-long\naction allow\nsource 10.0.0.1${' '.repeat(70_000)},10.0.0.2\nend\n`;
  assert.match(await inside.must(['nc', '-N', SELF, '23'], { input }), /^% .*64 kB/m);
  assert.not.match(await box.exec('show running-config'), 'too-long');
});

test.run();
