import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Gathering } from '../../../os/runtime/gathering.ts';

function waitsAfter(...turns) {
  const gathering = new Gathering();
  return turns.map(([now, frames, isBehind = false]) => {
    gathering.noteTurn(now, frames, isBehind);
    return gathering.microseconds > 0;
  });
}

test('frames gather only from 32 a millisecond, and stop doing so when the rush is over', () => {
  assert.equal(waitsAfter([1, 31], [2, 31], [2, 1], [3, 0], [4, 0]), [false, false, true, true, false]);
  assert.equal(waitsAfter([1, 60], [9, 1]), [true, false]);
});

test('a thread that is behind never waits', () => {
  assert.equal(waitsAfter([1, 64, true], [1, 64, true], [1, 3]), [false, false, true]);
});

test.run();
