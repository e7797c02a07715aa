import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FilterCounts } from '../../../os/engine/filter-counts.ts';

test("a session may have a deleted filter's name, and after a take-over an unknown one's", () => {
  const counts = new FilterCounts();
  counts.follow({ names: ['old', 'kept'] });
  counts.follow({ names: ['kept'] });
  assert.not(counts.areAllAmong(['kept']));
  counts.idOfHash(counts.hashOf(counts.idOfRow(0)));
  assert.ok(counts.areAllAmong(['kept', 'old']));
  counts.idOfHash(7);
  assert.not(counts.areAllAmong(['kept', 'old']));
});

test.run();
