import { once } from 'node:events';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readQuery } from '../../../os/services/dns/message.ts';
import { until } from '../../support/namespaces.ts';
import * as dns from './rig.ts';

const { A, AAAA, AD, CD, DO, TC, TXT, WWW, message, opt, record, soa, withLength } = dns;
const NAME = 'www.example.com';

const relays = (name, use) => test(name, dns.withRelay(use));
/** A slow machine may make the relay ask twice, so questions are counted by their names and types. */
const wasAsked = async (server, ask) => {
  const before = server.queries.length;
  await ask();
  return server.queries.length > before;
};
const texts = (count) => ({ answers: Array(count).fill(record(TXT, 300, [199, ...Array(199).fill(120)])) });

relays(
  "an answer comes back with the client's id and spelling, and then from the cache",
  async (rig, first, second) => {
    second.answer = () => {};
    const reply = await rig.ask('WWW.Example.com', { id: 1 });
    assert.equal([reply.id, reply.flags, reply.name, reply.edns], [1, 0x8180, 'WWW.Example.com', undefined]);
    assert.equal([reply.records[0].ttl, reply.records[0].data], [300, [198, 51, 100, 80]]);
    first.answer = () => {};
    rig.skippedMs = 100_000;
    const again = await rig.ask(NAME, { id: 2, additions: [opt(4096)] });
    assert.equal([again.id, again.name, again.edns.size], [2, NAME, 1232]);
    assert.ok(again.records[0].ttl <= 200 && again.records[0].ttl > 170);
    rig.skippedMs = 300_000;
    first.answer = () => WWW;
    assert.ok(await wasAsked(first, () => rig.ask(NAME)));
  },
);

relays('each question leaves from a new port with a new id, and without what the client added', async (rig, first) => {
  const cookie = [0, 10, 0, 8, 1, 2, 3, 4, 5, 6, 7, 8];
  for (let index = 0; index < 60; index++) await rig.ask(`host${index}.example`, { additions: [opt(512, 0, cookie)] });
  for (const numbers of [first.queries.map(({ port }) => port), first.queries.map(({ id }) => id)]) {
    assert.ok(new Set(numbers).size >= numbers.length - 3);
    assert.ok(Math.min(...numbers) < 32_768 && Math.max(...numbers) > 32_768);
  }
  assert.equal([first.queries[0].edns.size, first.queries[0].edns.data], [1232, []]);
});

relays('a response with another id, name or type is ignored, and the true one is waited for', async (rig, first) => {
  const forged = { answers: [record(A, 300, [6, 6, 6, 6])] };
  first.answer = ({ id }) => [
    { ...forged, id: id ^ 1 },
    { ...forged, name: 'www.example.org' },
    { ...forged, type: AAAA },
    { bytes: message({ ...forged, id, name: NAME }) },
    { bytes: Buffer.of(id >> 8, id, 0x80) },
    WWW,
  ];
  assert.equal(
    (await rig.ask(NAME)).records.map(({ data }) => data),
    [[198, 51, 100, 80]],
  );
});

relays('signed and unchecked answers are kept apart, and AD goes only to clients that know it', async (rig, first) => {
  first.answer = () => ({ ...WWW, flags: AD });
  assert.is((await rig.ask(NAME)).flags & AD, 0);
  assert.is((await rig.ask(NAME, { flags: AD })).flags & AD, AD);
  const signed = await rig.ask(NAME, { additions: [opt(1232, DO)] });
  assert.equal([signed.flags & AD, signed.edns.ttl, first.queries.at(-1).edns.ttl], [AD, DO, DO]);
  assert.equal([(await rig.ask(NAME, { flags: CD })).flags & CD, first.queries.at(-1).flags & CD], [CD, CD]);
});

for (const [what, response, keptSeconds] of [
  ["a missing name for its SOA's last field", { flags: 3, authorities: [soa(900, 120)] }, 120],
  ["a missing type for its SOA's TTL", { authorities: [soa(90, 600)] }, 90],
  ['a denial for an hour at most', { flags: 3, authorities: [soa(86_400, 86_400)] }, 3600],
  ['an answer for its least TTL', { answers: [record(dns.CNAME, 70, [0]), ...WWW.answers] }, 70],
  ['an answer for a day at most', { answers: [record(A, 604_800, [1, 2, 3, 4])] }, 86_400],
  ['no denial without an SOA', { flags: 3 }, 0],
  ['no referral', { authorities: [record(dns.NS, 900, [0])] }, 0],
  ['no answer whose TTL has its top bit set', { answers: [record(A, 2 ** 31 + 900, [1, 2, 3, 4])] }, 0],
  ['no failure', { flags: 2, authorities: [soa(900, 900)] }, 0],
]) {
  relays(`the cache keeps ${what}`, async (rig, first, second) => {
    first.answer = second.answer = () => response;
    assert.is((await rig.ask(NAME)).code, response.flags ?? 0);
    const entriesAfter = (seconds) => {
      rig.skippedMs = seconds * 1000;
      return rig.relay.status().cacheEntries;
    };
    if (keptSeconds > 0) assert.is(entriesAfter(keptSeconds - 30), 1);
    assert.is(entriesAfter(keptSeconds), 0);
  });
}

relays('a long answer is fetched by TCP, and cut off for a client with no room', async (rig, first, second) => {
  first.answer = second.answer = ({ way, name }) => (way === 'udp' ? { flags: TC } : texts(name === 'long' ? 4 : 100));
  const shape = ({ flags, records }) => [flags & TC, records.length];
  assert.equal(shape(await rig.ask('long', { type: TXT })), [TC, 0]);
  assert.equal(shape(await rig.ask('long', { type: TXT, additions: [opt(1232)] })), [0, 4]);
  assert.equal(shape(await rig.ask('huge', { type: TXT, additions: [opt(65_535)] })), [TC, 0]);
  assert.equal((await rig.stream(withLength(message({ name: 'huge', type: TXT })))).map(shape), [[0, 100]]);
});

relays('a server that does not know EDNS is asked without it', async (rig, first, second) => {
  first.answer = second.answer = ({ id, edns }) =>
    edns ? { bytes: Buffer.of(id >> 8, id, 0x80, 1, ...Array(8).fill(0)) } : WWW;
  assert.is((await rig.ask(NAME)).records.length, 1);
});

relays(
  'over TCP, queries may come in pieces or together, and a slow one holds up no other',
  async (rig, first, second) => {
    const slow = (query) => new Promise((resolve) => setTimeout(resolve, query.name === 'slow' ? 300 : 0, WWW));
    first.answer = second.answer = slow;
    await rig.ask(NAME);
    const ids = Array.from({ length: 100 }, (_, id) => id);
    const all = Buffer.concat(ids.map((id) => withLength(message({ id, name: id === 0 ? 'slow' : NAME }))));
    const replies = (await rig.stream(all.subarray(0, 1), all.subarray(1, 9), all.subarray(9))).map(({ id }) => id);
    assert.is(replies[0], 1);
    assert.equal(
      replies.sort((a, b) => a - b),
      ids,
    );
  },
);

relays('one host gets 16 connections, and a source that is not admitted none', async (rig) => {
  const query = withLength(message({ name: NAME }));
  const open = Array.from({ length: 16 }, () => rig.connect());
  for (const socket of open) socket.write(query);
  await Promise.all(open.map((socket) => once(socket, 'data')));
  assert.equal(await rig.stream(query), []);
  for (const socket of open) socket.destroy();
  await until('room for a connection', async () => (await rig.stream(query)).length === 1);
  rig.admits = false;
  assert.equal(await rig.stream(query), []);
});

relays('a silent server is passed over for a while, and then tried again', async (rig, first) => {
  first.answer = () => {};
  assert.is((await rig.ask('one')).code, 0);
  assert.equal(
    rig.relay.status().servers.map(({ isFailing }) => isFailing),
    [true, false],
  );
  assert.not(await wasAsked(first, () => rig.ask('two')));
  first.answer = () => WWW;
  rig.skippedMs = 30_000;
  assert.ok(await wasAsked(first, () => rig.ask('three')));
  assert.not(rig.relay.status().servers[0].isFailing);
});

relays('a server that refuses, sends rubbish or is not there gives way to the next', async (rig, first) => {
  first.answer = () => ({ flags: 5 });
  assert.is((await rig.ask('one')).records.length, 1);
  rig.relay.clear();
  first.answer = ({ id, name }) => ({ bytes: message({ ...WWW, id, name, flags: dns.QR }).subarray(0, -1) });
  assert.is((await rig.ask('two')).records.length, 1);
  rig.relay.configure({ servers: [rig.addresses[0] + 100, rig.addresses[1]], names: [] });
  assert.is((await rig.ask('three')).records.length, 1);
});

relays('with no server the reply is a failure, and other servers mean an empty cache', async (rig) => {
  await rig.ask(NAME);
  rig.relay.configure({ servers: [], names: [] });
  assert.is((await rig.ask(NAME)).code, 2);
});

relays(
  'equal questions share one exchange, only so many wait, and all are told when no server answers',
  async (rig, first, second) => {
    first.answer = second.answer = () => {};
    const ask = (client) => rig.relay.reply(readQuery(message({ name: NAME })), client, 512);
    const crowd = ['a', 'b', 'c'].map((client) => Array.from({ length: 300 }, () => ask(client)));
    assert.equal(
      crowd.map((replies) => replies.filter((reply) => reply instanceof Promise).length),
      [256, 256, 0],
    );
    const codes = (await Promise.all(crowd[0])).map((reply) => dns.parse(reply).code);
    assert.equal(codes, [...Array(256).fill(2), ...Array(44).fill(5)]);
    assert.equal([first.queries.length, second.queries.length], [2, 1]);
    first.answer = second.answer = () => WWW;
    assert.is(dns.parse(await ask('a')).code, 0);
  },
);

relays('local names are answered forward and reverse, and never asked outside', async (rig, first) => {
  const names = [
    ['Laptop.home.arpa', 0x0a000064],
    ['Laptop', 0x0a000064],
    ['laptop', 0x0a000065],
    ['com', 1],
  ];
  rig.relay.configure({ servers: rig.addresses, names });
  const dataOf = async (name, type) => (await rig.ask(name, { type })).records.map(({ data }) => data);
  assert.equal(await dataOf('LAPTOP', A), [[10, 0, 0, 100]]);
  assert.equal(await dataOf('100.0.0.10.in-addr.arpa', dns.PTR), [dns.labels('Laptop.home.arpa')]);
  const empty = await rig.ask('laptop.home.arpa', { type: AAAA });
  assert.equal([empty.code, empty.flags & dns.AA, empty.records, first.queries], [0, dns.AA, [], []]);
  assert.ok(await wasAsked(first, () => rig.ask('com', { type: dns.NS })));
});

relays('the appliance itself resolves a name through its aliases', async (rig, first, second) => {
  const aliased = {
    answers: [record(dns.CNAME, 60, [1, 97, 1, 0]), ...WWW.answers],
    additions: [record(A, 60, [6, 6, 6, 6])],
  };
  first.answer = second.answer = ({ name }) => (name === NAME ? aliased : { flags: name === 'missing' ? 3 : 2 });
  const found = await Promise.all([NAME, 'missing', 'a..b', 'broken'].map((name) => rig.relay.resolve(name)));
  assert.equal(found, [[0xc6336450], [], [], undefined]);
});

relays('a query that cannot be served gets the code that says why, and a response gets nothing', async (rig, first) => {
  const query = message({ name: NAME });
  assert.is((await rig.send(query.subarray(0, 20))).code, 1);
  assert.is((await rig.ask(NAME, { additions: [opt(512), opt(512)] })).code, 1);
  assert.is((await rig.ask(NAME, { flags: 5 << 11 })).code, 4);
  assert.is((await rig.ask(NAME, { type: 252 })).code, 5);
  const newer = await rig.ask(NAME, { additions: [opt(512, 1 << 16)] });
  assert.equal([newer.code, newer.edns.ttl >>> 16], [0, 0x100], 'BADVERS, at version 0');
  const ignored = [Buffer.alloc(0), query.subarray(0, 11), message({ id: 1, name: NAME, flags: dns.QR })];
  assert.is((await rig.send(...ignored, message({ id: 2, name: NAME, type: 252 }))).id, 2);
  assert.equal(first.queries, []);
});

relays('names that belong to a LAN are kept from the servers, and no others', async (rig, first) => {
  const outcome = async (name, type = A) => {
    const asked = first.queries.length;
    const reply = await rig.ask(name, { type });
    return first.queries.length > asked ? 'sent' : { 0: 'empty', 3: 'no name' }[reply.flags & 15];
  };
  const [PTR, NS, DS] = [12, 2, 43];
  assert.is(await outcome('first.home.arpa'), 'sent');
  rig.relay.configure({ servers: rig.addresses, names: [], keepsPrivateNames: true });
  for (const [expected, ...question] of [
    ['no name', 'first.home.arpa'],
    ['no name', 'NAS.Home.Arpa'],
    ['no name', 'foo.internal', TXT],
    ['no name', '55.77.168.192.in-addr.arpa', PTR],
    ['no name', '1.0.31.172.in-addr.arpa', PTR],
    ['empty', 'printer'],
    ['empty', 'printer', AAAA],
    ['sent', '1.0.32.172.in-addr.arpa', PTR],
    ['sent', '10.0.0.110.in-addr.arpa', PTR],
    ['sent', 'internal.example.com'],
    ['sent', 'com', NS],
    ['sent', 'home.arpa', DS],
  ]) {
    assert.is(await outcome(...question), expected, `${question}`);
  }
});

test.run();
