// What a telnet client sends.
import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { TelnetInput } from '../../../shell/cli/telnet.ts';
import { inPieces } from '../rig/target.ts';

function heardIn(pieces) {
  const [answers, news] = [[], []];
  const write = (bytes) => answers.push(bytes);
  const socket = Object.assign(new EventEmitter(), { writable: true, write, pause() {}, resume() {} });
  const input = new TelnetInput(socket);
  for (const event of ['resize', 'type']) input.on(event, (...values) => news.push(values));
  for (const piece of pieces) socket.emit('data', piece);
  return { typed: input.read() ?? Buffer.alloc(0), answers: Buffer.concat(answers.slice(1)), news };
}

export const target = {
  seeds: [
    '\xff\xfd\x01\xff\xfd\x03\xff\xfb\x18\xff\xfa\x18\0xterm\xff\xf0show\r\0',
    '\xff\xfb\x1f\xff\xfa\x1f\0\xff\xff\0\x18\xff\xf0\xff\xf4\xff\xfd\x06\xff\xf6\xff\xfe\x01',
  ].map((text) => Buffer.from(text, 'latin1')),
  longest: 500,

  run(input) {
    const whole = heardIn([input]);
    assert.deepEqual(heardIn(inPieces(input, 1)), whole, 'it depends on how the bytes are cut');
    assert.ok(whole.answers.length <= 5 * input.length, 'the answers are out of proportion');
    assert.ok(whole.news.every(([value]) => `${value}`.length <= 64));
    const escaped = Buffer.from([...input].flatMap((byte) => (byte === 255 ? [255, 255] : byte)));
    assert.deepEqual(heardIn([escaped]).typed, input, 'data does not come through as it was');
  },
};
