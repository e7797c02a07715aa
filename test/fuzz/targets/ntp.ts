// A time server's answer, in either protocol.
import assert from 'node:assert/strict';
import { timeIn } from '../../../os/services/time/messages.ts';

const NONCE = Buffer.from('01234567');
const NOW = Buffer.from('ee00000080000000', 'hex');
const answer = (stratum, code) =>
  Buffer.concat([Buffer.of(0x24, stratum), Buffer.alloc(10), Buffer.from(code), NOW, NONCE, NOW, NOW]);

export const target = {
  seeds: [answer(2, 'GPS\0'), answer(0, 'RATE'), NOW.subarray(0, 4)],
  longest: 200,

  run(input) {
    for (const protocol of ['ntp', 'rfc868']) {
      let time: number | undefined;
      try {
        time = timeIn(protocol, input, NONCE, 20);
      } catch (error) {
        assert.match(error.message, /^(it refuses to answer \([A-Z]{4}\)|its own clock is not set)$/);
      }
      if (time === undefined) continue;
      assert.ok(time > Date.UTC(1968, 0) && time < Date.UTC(2105, 0), "it is outside RFC 4330's years");
      assert.ok(protocol !== 'ntp' || input.includes(NONCE), 'a forgery is believed');
    }
  },
};
