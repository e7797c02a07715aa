import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sessionsThatFit } from '../../../os/runtime/session-capacity.ts';

/** What Linux has of a PC's 256 MB. */
const SMALLEST_BOX = 216e6;

test('a small box leaves as much for the cache as for the table', () => {
  assert.equal([sessionsThatFit(true, SMALLEST_BOX), sessionsThatFit(false, SMALLEST_BOX)], [32_000, 64_000]);
});

test('a larger box leaves only what a full cache takes', () => {
  assert.equal([sessionsThatFit(true, 662e6), sessionsThatFit(false, 662e6)], [368_000, 500_000]);
});

test('any box holds from 10,000 to a million', () => {
  assert.equal([sessionsThatFit(true, 100e6), sessionsThatFit(true, 2e9)], [10_000, 1_000_000]);
});

test.run();
