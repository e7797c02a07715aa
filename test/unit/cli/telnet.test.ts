import { once } from 'node:events';
import { connect } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ConnectionLimits } from '../../../shell/cli/connection-limits.ts';
import { serveTelnet } from '../../../shell/cli/listeners.ts';
import { FakeGate, PASSWORD } from '../../support/fake-gate.ts';
import { serveOnLoopback } from '../../support/fake-terminals.ts';
import { until } from '../../support/namespaces.ts';
import { Transcript } from '../../support/transcript.ts';

const [SE, NOP, IP, SB, WILL, WONT, DO, DONT] = [240, 241, 244, 250, 251, 252, 253, 254].map(
  (code) => `\xff${String.fromCharCode(code)}`,
);
const [BINARY, ECHO, SGA, MARK, TYPE, NAWS, LINEMODE] = [0, 1, 3, 6, 24, 31, 34].map((code) =>
  String.fromCharCode(code),
);

async function call(settings = {}) {
  const gate = new FakeGate(settings);
  const socket = connect(await serveOnLoopback(gate, 'telnet', serveTelnet), '127.0.0.1').unref();
  const screen = new Transcript(socket, 'latin1');
  const greeting = await screen.expect(/box#|Username: /);
  const send = (text) => socket.write(text, 'latin1');
  /** All that the server says to some negotiation. */
  const answerTo = async (text) => {
    send(`${text}.`);
    return (await screen.expect('.')).slice(0, -1);
  };
  return { gate, socket, screen, greeting, send, answerTo };
}

test('the server offers echo, no go-ahead and 8 bits, and asks for the type, the size and 8 bits', async () => {
  const offers = `${WILL}${ECHO}${WILL}${SGA}${WILL}${BINARY}`;
  assert.is((await call()).greeting, `${offers}${DO}${TYPE}${DO}${NAWS}${DO}${BINARY}\r\nbox#`);
});

test('an agreement or a refusal is never answered, however often it comes', async () => {
  const { answerTo } = await call();
  assert.is(await answerTo(`${DO}${ECHO}${DONT}${SGA}${WILL}${NAWS}${WONT}${TYPE}`.repeat(3)), '');
});

test('an unknown option is refused, and turning one off is acknowledged once', async () => {
  const { answerTo } = await call();
  assert.is(await answerTo(`${WILL}${LINEMODE}${DO}${LINEMODE}`), `${DONT}${LINEMODE}${WONT}${LINEMODE}`);
  assert.is(await answerTo(`${DO}${ECHO}${DONT}${ECHO}${DONT}${ECHO}`), `${WONT}${ECHO}`);
});

test("the terminal's type is asked for once, and used", async () => {
  const { answerTo } = await call();
  assert.is(await answerTo(`${WILL}${TYPE}${WILL}${TYPE}`), `${SB}${TYPE}\x01${SE}`);
  assert.not.match(await answerTo(`${SB}${TYPE}\0DUMB${SE}${'x'.repeat(100)}\x01`), '\x1b');
});

test('the window size sets the page, even with a 255 in it, and a bare CR is followed by NUL', async () => {
  const { send, screen } = await call();
  send(`${WILL}${NAWS}${SB}${NAWS}\0\xff\xff\0\x03${SE}count 9\r\0`);
  await screen.expect('line 2\r\n --More-- ');
  send('q');
  assert.match(await screen.expect('box#'), /^\r\0 +\r\0box#$/);
});

test('a NOP is ignored, and a doubled IAC is data', async () => {
  const { send, screen, gate } = await call();
  send(`a${NOP}b\xff\xffc\r\n`);
  await screen.expect('box#');
  assert.equal(gate.lines, ['ab\ufffdc']);
});

test('an interrupt stops the command, and its timing mark is answered', async () => {
  const { send, screen, gate } = await call();
  send('wait\r\n');
  await until('the command', () => gate.lines.length);
  send(`${IP}${DO}${MARK}`);
  assert.match(await screen.expect('box#'), `${WILL}${MARK}`);
});

test('a client that sends its lines and half-closes gets every answer', async () => {
  const { socket, screen } = await call();
  socket.ref().end('count 100\ncount 1\n');
  await once(socket, 'close');
  assert.match(screen.text, 'line 100\r\nbox#count 1\r\nline 1\r\nbox#');
});

test('a password is asked for and not shown', async () => {
  const { send, screen } = await call({ isOpen: false });
  send(`\r\nadmin\r\n${PASSWORD}\r\n`);
  assert.is(await screen.expect('box#'), '\r\nUsername: admin\r\nPassword: \r\nbox#');
});

test('three wrong passwords end the connection', async () => {
  const { send, screen, socket, gate } = await call({ isOpen: false });
  send(`${'admin\rwrong\r'.repeat(3)}admin\r${PASSWORD}\r`);
  await once(socket.ref(), 'close');
  assert.equal([screen.text.match(/Login invalid/g).length, gate.logins], [3, []]);
});

const admitted = (count, admit) => Array.from({ length: count }, (_, index) => admit(index)).filter(Boolean);

test('one source cannot take all the room, and a full WAN leaves the LAN its own', () => {
  const limits = new ConnectionLimits();
  assert.is(admitted(100, () => limits.admit('wan', '203.0.113.9')).length, 4);
  assert.is(admitted(100, (index) => limits.admit('wan', `198.51.100.${index}`)).length, 12);
  assert.is(admitted(100, () => limits.admit('lan', '10.0.0.1')).length, 32);
});

test('logging in makes room for more to try, up to the limit of open connections', () => {
  const limits = new ConnectionLimits();
  const seats = admitted(100, () => {
    const seat = limits.admit('lan', '10.0.0.1');
    seat?.loggedIn();
    return seat;
  });
  assert.is(seats.length, 64);
  seats[0].release();
  assert.ok(limits.admit('lan', '10.0.0.1'));
});

test.run();
