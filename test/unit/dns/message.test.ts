import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CACHE_BYTES, Cache } from '../../../os/services/dns/cache.ts';
import {
  addressesIn,
  readQuery,
  readResponse,
  writeCode,
  writeQuery,
  writeReply,
} from '../../../os/services/dns/message.ts';
import { A, message, opt, parse, QR, record, soa, WWW } from './rig.ts';

const QUERY = message({ name: 'www.example.com', additions: [opt(1232)] });
const RESPONSE = message({
  name: 'www.example.com',
  flags: QR,
  ...WWW,
  authorities: [soa(60, 60)],
  additions: [opt(512)],
});

function damaged(whole) {
  const changes = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.oneof(fc.nat(255), fc.nat(3))), { maxLength: 4 });
  return fc.tuple(changes, fc.oneof(fc.nat(whole.length), fc.constant(whole.length))).map(([bytes, length]) => {
    const copy = Buffer.from(whole);
    for (const [at, value] of bytes) copy[at] = value;
    return copy.subarray(0, length);
  });
}

test('a damaged query is ignored, refused in no more bytes than it had, or passed on well formed', () => {
  const holds = fc.property(damaged(QUERY), (bytes) => {
    const query = readQuery(bytes);
    if (query?.fault) assert.ok(writeCode(query, query.fault).length <= bytes.length);
    else if (query) assert.is(parse(writeQuery(query, 1, true)).type, query.type);
  });
  fc.assert(holds, { seed: 1, numRuns: 10_000 });
});

test('whatever is taken from a damaged response is a whole message, with no TTL over a day', () => {
  const query = readQuery(QUERY);
  let taken = 0;
  const holds = fc.property(damaged(RESPONSE), (bytes) => {
    const response = readResponse(bytes, query, 7);
    if (response?.kind !== 'answer') return;
    taken++;
    const reply = writeReply(query, response.answer, 0, 1232);
    assert.is(readResponse(reply, query, 7)?.kind, 'answer');
    assert.ok(response.answer.ttl <= 86_400 && addressesIn(response.answer).length <= 2);
  });
  fc.assert(holds, { seed: 2, numRuns: 10_000 });
  assert.ok(taken > 1000);
});

test("the server's OPT record, and what follows it, is not passed on", () => {
  const query = readQuery(message({ name: 'a' }));
  const glue = record(A, 60, [1, 2, 3, 4]);
  const { answer } = readResponse(
    message({ name: 'a', flags: QR, ...WWW, additions: [glue, opt(4096), glue] }),
    query,
    7,
  );
  const { records, edns } = parse(writeReply(query, answer, 0, 512));
  assert.equal([records.length, edns], [2, undefined]);
});

test('types that differ as upper and lower case do are different questions', () => {
  assert.is.not(readQuery(message({ name: 'a', type: 65 })).key, readQuery(message({ name: 'a', type: 97 })).key);
});

test('the cache stays within its size, and a scan of new names spares one in use', () => {
  const cache = new Cache();
  const answer = { bytes: Buffer.alloc(1000), ttlsAt: [], ttl: 60 };
  cache.put('popular', answer, 0);
  for (let index = 0; index < 20_000; index++) {
    cache.put(`name${index}`, answer, 0);
    if (index % 500 === 0) assert.ok(cache.get('popular', 0));
  }
  assert.ok(cache.count(0) > 1000 && cache.count(0) * 1000 < CACHE_BYTES);
  assert.equal([Boolean(cache.get('name0', 0)), Boolean(cache.get('name19999', 0))], [false, true]);
});

test.run();
