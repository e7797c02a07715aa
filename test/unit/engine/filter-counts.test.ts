import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FilterCounts } from '../../../os/engine/filter-counts.ts';
import { Box, OUTGOING, only } from './box.ts';
import { udp } from './packets.ts';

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

test('of filters that come and go for ever, only the last 10,000 are remembered, and those that have sessions', () => {
  const counts = new FilterCounts();
  for (let round = 0; round < 30; round++) {
    counts.follow({ names: Array.from({ length: 1000 }, (_, row) => `${round}-${row}`) });
    for (let row = 0; row < 1000; row++) counts.countTraffic(counts.idOfRow(row), 1, round);
    if (round === 0) counts.countSessions(counts.idOfRow(7), 1);
  }
  const listed = new Map(counts.list().map(({ name, packets, bytes }) => [name, [packets, bytes]]));
  assert.ok(listed.size <= 11_001, `${listed.size} are listed`);
  assert.equal(
    ['0-7', '0-8', '21-0', '29-0'].map((name) => listed.get(name)),
    [[1, 0], undefined, [1, 21], [1, 29]],
  );
  assert.ok(counts.idOfRow(999) < 13_000, 'numbers are used again');
});

test('a session keeps its filter’s name however many come after it', () => {
  const named = (name) => ({ ...OUTGOING, name });
  const box = new Box({ filters: [named('first')] });
  box.lan(udp('10.0.0.2:1', '198.51.100.9:1'));
  box.change({ filters: Array.from({ length: 10_001 }, (_, row) => named(`passing-${row}`)) });
  for (const name of ['second', 'third']) box.change({ filters: [named(name)] });
  only(box.sessions(), { filter: 'first' });
});

test.run();
