// A client's query, then a server's response to it.
import assert from 'node:assert/strict';
import * as dns from '../../../os/services/dns/message.ts';
import { u16, u32 } from '../../unit/engine/packets.ts';
import { joinParts, splitParts } from '../rig/target.ts';

const NAME = Buffer.from('\x03wWw\x07example\0');
const SAME_NAME = u16(0xc00c);
const record = (name, type, ttl, data, kind = 1) =>
  Buffer.concat([name, u16(type), u16(kind), u32(ttl), u16(data.length), data]);
const OPT = record(Buffer.of(0), 41, 0x8000, Buffer.alloc(0), 4096);
const ADDRESS = record(SAME_NAME, 1, 300, u32(0xc6336407));
const SOA = record(NAME, 6, 900, Buffer.concat([SAME_NAME, SAME_NAME, ...[1, 2, 3, 4, 60].map(u32)]));

function message(flags, ...sections) {
  const counts = [0, 1, 2].map((index) => sections[index]?.length ?? 0);
  return Buffer.concat([...[7, flags, 1, ...counts].map(u16), NAME, u16(1), u16(1), ...sections.flat()]);
}

/** Walks a message by RFC 1035, with none of the code under test. Throws past its end. */
function recordsOf(bytes) {
  let at = 12;
  const skipName = () => {
    while (bytes.readUInt8(at) > 0 && bytes[at] < 0xc0) at += bytes[at] + 1;
    at += bytes[at] === 0 ? 1 : 2;
  };
  for (let left = bytes.readUInt16BE(4); left > 0; left--, at += 4) skipName();
  const records = Array.from({ length: [6, 8, 10].reduce((sum, field) => sum + bytes.readUInt16BE(field), 0) }, () => {
    skipName();
    const found = { type: bytes.readUInt16BE(at), ttl: bytes.readUInt32BE(at + 4) };
    at += 10 + bytes.readUInt16BE(at + 8);
    return found;
  });
  assert.equal(at, bytes.length, 'the counts and the length disagree');
  return records;
}

function checkReply(reply, query) {
  const records = recordsOf(reply);
  assert.ok(reply.length <= query.largestDatagram);
  assert.ok(reply.subarray(12, query.end).equals(query.bytes.subarray(12, query.end)), 'the question is as asked');
  assert.equal(dns.readQuery(reply), undefined, 'a reply could be answered in turn');
  assert.equal(records.filter(({ type }) => type === dns.TYPE.opt).length, query.hasEdns ? 1 : 0);
  assert.ok(records.every(({ type, ttl }) => type === dns.TYPE.opt || ttl <= 86_400));
}

export const target = {
  seeds: [
    [message(0x0100), message(0x8180, [ADDRESS])],
    [message(0x0120, [], [], [OPT]), message(0x81a0, [ADDRESS, ADDRESS], [], [ADDRESS, OPT])],
    [message(0x0100), message(0x8183, [], [SOA])],
  ].map((parts) => joinParts(parts)),

  run(input) {
    const [asked, ...responses] = splitParts(input);
    const query = dns.readQuery(asked);
    if (!query) return;
    const refusal = dns.writeCode(query, query.fault ?? dns.CODE.failure);
    checkReply(refusal, query);
    assert.ok(refusal.length <= asked.length, 'a refusal amplifies');
    if (query.fault !== undefined) return;
    assert.equal(dns.readQuery(dns.writeQuery(query, 7, true)).key, query.key);
    // The key ends in flags, of which one needs EDNS.
    assert.equal(dns.readQuery(dns.writeQuery(query, 7, false)).key.slice(0, -1), query.key.slice(0, -1));
    for (const { answer } of responses.map((bytes) => dns.readResponse(bytes, query, 7) ?? {})) {
      if (!answer) continue;
      checkReply(dns.writeReply(query, answer, answer.ttl, query.largestDatagram), query);
      assert.ok(dns.addressesIn(answer).every(Number.isInteger));
    }
  },
};
